"""The Celery application and its tasks, and the scheduler."""
