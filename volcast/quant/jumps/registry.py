"""Every jump test by name, gathered from the modules of `volcast.quant.jumps.methods`."""

from importlib import import_module
from pkgutil import iter_modules

from volcast.errors import InputError, unknown_name
from volcast.quant.jumps import methods
from volcast.quant.jumps.interface import NO_TEST, JumpTest

TESTS: tuple[JumpTest, ...] = tuple(
    test
    for module in iter_modules(methods.__path__)
    for test in import_module(f"{methods.__name__}.{module.name}").TESTS
)
TEST_NAMES = (*sorted({test.name for test in TESTS}), NO_TEST)
"""The values of the ``jump_test`` option."""

_BY_NAME = {
    (name, test.noise_robust): test for test in TESTS for name in (test.name, *test.aliases)
}


def find_test(name: str, noise_robust: bool = False) -> JumpTest:
    """The test of that name, or its noise-robust form."""
    if (name, noise_robust) in _BY_NAME:
        return _BY_NAME[name, noise_robust]
    if name not in TEST_NAMES:
        raise unknown_name("jump test", name, TEST_NAMES)
    others = ", ".join(sorted(other for other, robust in _BY_NAME if robust == noise_robust))
    raise InputError(
        "conflicting_options",
        f"The jump test {name!r} has no {'noise-robust' if noise_robust else 'plain'} form. "
        f"Change noise_robust, or choose one of: {others}.",
    )
