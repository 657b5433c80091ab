"""The job store, and the Celery workers that solve what it holds."""
