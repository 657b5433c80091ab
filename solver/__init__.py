"""The numerical core: numbers in, numbers out.

The names in `__all__` are the public ones. Importing this package loads no compiled kernel.
"""

from typing import TYPE_CHECKING, Any

from .errors import InputError, LimitError
from .problem import Cone, Problem
from .result import Iterate, Result
from .settings import Settings

if TYPE_CHECKING:
    from .engine import solve, warm_up

__all__ = [
    "Cone",
    "InputError",
    "Iterate",
    "LimitError",
    "Problem",
    "Result",
    "Settings",
    "solve",
    "warm_up",
]


def __getattr__(name: str) -> Any:
    if name in ("solve", "warm_up"):
        from . import engine

        return getattr(engine, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
