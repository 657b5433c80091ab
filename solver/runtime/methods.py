"""Let compiled code call the methods of a named tuple."""

from collections.abc import Callable
from functools import wraps
from inspect import isfunction
from typing import Any, TypeVar

from numba import types
from numba.extending import overload_method

from .linking import LinkOnly

Class = TypeVar("Class", bound=type)
_OPTIONS: dict[str, Any] = {
    "jit_options": {
        "_nrt": False,
        "error_model": "numpy",
        "fastmath": {"contract"},
        "pipeline_class": LinkOnly,
    }
}
_OWNERS: dict[str, dict[type, Callable[..., Any]]] = {}  # Numba heeds one overload of a name


def compiled_methods(cls: Class) -> Class:
    """Each public method is compiled as an inner function is.

    Its name then hides any field of that name, in every named tuple.
    """
    for name, method in vars(cls).items():
        if isfunction(method) and not name.startswith("_"):
            if name not in _OWNERS:
                finder = _finder(_OWNERS.setdefault(name, {}), method)
                overload_method(types.BaseNamedTuple, name, **_OPTIONS)(finder)
            _OWNERS[name][cls] = method
    return cls


def _finder(
    owners: dict[type, Callable[..., Any]], model: Callable[..., Any]
) -> Callable[..., Any]:
    @wraps(model)
    def find(self: Any, *arguments: Any) -> Callable[..., Any] | None:
        return owners.get(self.instance_class)

    return find
