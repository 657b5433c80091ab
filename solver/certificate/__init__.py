"""The checker that decides every status. It uses no presolve or method, and only its own kernels.

Those are loaded at the first check, since the API process imports other parts of this package.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .verdict import Verdict

if TYPE_CHECKING:
    from .checker import check, check_point

__all__ = ["Verdict", "check", "check_point"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module(".checker", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
