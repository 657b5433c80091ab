"""The decorators that all compiled code uses, and unchecked pointers for the hottest loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.extending import intrinsic

from .kernel_cache import ContentLocator, KernelCache
from .linking import LinkOnly

Function = TypeVar("Function", bound=Callable[..., Any])
Pointer = Any  # what `raw` returns; exists in compiled code only

# Every kernel that Python can call, so that a test can tell that the warm-up reaches them all.
KERNELS: list[Any] = []

_njit: Any = numba.njit
_COMMON: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FUSED = {"contract"}
_REORDERED = {"contract", "reassoc", "nsz"}


def _cached(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    before = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{ContentLocator.__module__}.{ContentLocator.__name__}"
    try:
        compiled = _njit(**_COMMON, **options)(function)
        compiled._cache = KernelCache(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = before
    KERNELS.append(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _cached(function, _nrt=True, fastmath=_FUSED)


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates and returns no array: it counts no references."""
    return _cached(function, _nrt=False, fastmath=_FUSED)


def vector_kernel(function: Function) -> Function:
    """A lean kernel whose sums may be reordered, which lets them use vector instructions."""
    return _cached(function, _nrt=False, fastmath=_REORDERED)


def _uncached(function: Function, **options: Any) -> Function:
    options = {"_nrt": False, "no_cpython_wrapper": True, **_COMMON, **options}
    return cast(Function, _njit(pipeline_class=LinkOnly, **options)(function))


def inner(function: Function) -> Function:
    """A lean function that only other kernels call. It is cached as a part of them."""
    return _uncached(function, fastmath=_FUSED)


def allocating(function: Function) -> Function:
    """An inner function that may allocate arrays."""
    return _uncached(function, _nrt=True, fastmath=_FUSED)


def inlined(function: Function) -> Function:
    """An inner function that is small enough to be copied into each caller."""
    return _uncached(function, fastmath=_FUSED, forceinline=True)


def strict(function: Function) -> Function:
    """An inlined function in which every operation is rounded just as it is written."""
    return _uncached(function, fastmath=False, forceinline=True)


def vector_inner(function: Function) -> Function:
    """An inner function whose sums may be reordered."""
    return _uncached(function, fastmath=_REORDERED)


@intrinsic
def _raw(context: Any, array: Any) -> Any:
    def build(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return target.make_array(signature.args[0])(target, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), build


@intrinsic
def _shifted(context: Any, pointer: Any, offset: Any) -> Any:
    def build(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), build


# raw(array) points at a contiguous array's first entry; indexing it skips the test for negative
# indices. It keeps nothing alive: use it on a kernel's arguments, not on arrays made inside.
raw: Callable[[Any], Pointer] = cast(Any, _raw)
# shifted(pointer, k) points k entries further.
shifted: Callable[[Pointer, Any], Pointer] = cast(Any, _shifted)
