"""The job store: the only code that knows Redis keys.

A job's record is the truth, and a Celery message only a hint that there is work. Each change is
one Lua script, so it happens whole or not at all. lua/common.lua lists the keys.
"""

from .census import RETRY_REASONS, Census
from .connection import MAX_VALUE_BYTES, UNAVAILABLE
from .desk import Desk, KeyReusedError, QueueFullError
from .ledger import Attempt, Claim, Ledger
from .notifier import Notifier, Watch
from .records import LANES, Job, Lane, NewJob, StoredResult, TraceLine, new_id, queue_name

__all__ = [
    "LANES",
    "MAX_VALUE_BYTES",
    "RETRY_REASONS",
    "UNAVAILABLE",
    "Attempt",
    "Census",
    "Claim",
    "Desk",
    "Job",
    "KeyReusedError",
    "Lane",
    "Ledger",
    "NewJob",
    "Notifier",
    "QueueFullError",
    "StoredResult",
    "TraceLine",
    "Watch",
    "new_id",
    "queue_name",
]
