from hypothesis import settings

import app  # noqa: F401  (limits BLAS threads before numpy loads)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
