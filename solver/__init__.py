"""The numerical core: numbers in, numbers out.

The names in `__all__` are the public ones. Importing this package loads no compiled kernel.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import InputError, LimitError
from .problem import Cone, Problem
from .result import Iterate, Result
from .settings import Settings

if TYPE_CHECKING:
    from .api import solve, warm_up
    from .driver.custom_solve import solve_custom
    from .driver.series import Series
    from .methods.textbook.inexact.custom_cone import CustomCone
    from .validation import make_problem

__all__ = [
    "Cone",
    "CustomCone",
    "InputError",
    "Iterate",
    "LimitError",
    "Problem",
    "Result",
    "Series",
    "Settings",
    "make_problem",
    "solve",
    "solve_custom",
    "warm_up",
]

_LAZY = {
    "CustomCone": ".methods.textbook.inexact.custom_cone",
    "Series": ".driver.series",
    "make_problem": ".validation",
    "solve": ".api",
    "solve_custom": ".driver.custom_solve",
    "warm_up": ".api",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        globals()[name] = getattr(importlib.import_module(_LAZY[name], __name__), name)
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
