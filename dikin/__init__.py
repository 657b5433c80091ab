"""Dikin: a conic optimization solver, in this process or as a web service with a client.

Importing it loads none of `solver`, `worker` and `service`, since a user's own `solver.py` would
shadow ours. NumPy waits for the first use too, so that a command can still choose its threads.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import (
    AccessError,
    DikinError,
    InputError,
    JobCancelledError,
    JobFailedError,
    LimitError,
    NoResultError,
    NotFoundError,
    UnavailableError,
    WaitTimeoutError,
)

if TYPE_CHECKING:
    from ._client import Client
    from ._in_process import solve
    from ._records import Batch, Certificate, Iterate, Job, Record, Result, Verdict

__version__ = "0.1.0"

__all__ = [
    "AccessError",
    "Batch",
    "Certificate",
    "Client",
    "DikinError",
    "InputError",
    "Iterate",
    "Job",
    "JobCancelledError",
    "JobFailedError",
    "LimitError",
    "NoResultError",
    "NotFoundError",
    "Record",
    "Result",
    "UnavailableError",
    "Verdict",
    "WaitTimeoutError",
    "__version__",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"Client": "._client", "solve": "._in_process"}.get(name, "._records")
    return getattr(importlib.import_module(module, __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
