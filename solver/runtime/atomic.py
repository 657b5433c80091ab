"""What threads in compiled code need to signal each other: atomic counters, and locks to sleep on.

The locks are Python's own, which work on every system and without the interpreter's lock.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any, cast

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiled import Pointer

_WORD, _INT = ir.IntType(64), ir.IntType(32)


def _update(operation: str) -> Callable[[Pointer, int, int], int]:
    @intrinsic
    def update(typing_context: Any, words: Any, k: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            word = builder.gep(values[0], [values[1]])
            return builder.atomic_rmw(operation, word, values[2], "seq_cst")

        return types.int64(words, types.int64, types.int64), build

    return cast(Any, update)


@intrinsic
def _read(typing_context: Any, words: Any, k: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(builder.gep(values[0], [values[1]]), "seq_cst", 8)

    return types.int64(words, types.int64), build


@intrinsic
def _relax(typing_context: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        nothing = ir.FunctionType(ir.VoidType(), [])
        if binding.get_process_triple().startswith("x86_64"):
            pause = cgutils.get_or_insert_function(builder.module, nothing, "llvm.x86.sse2.pause")
            builder.call(pause, [])
        elif binding.get_process_triple().startswith(("aarch64", "arm64")):
            builder.asm(nothing, "isb", "", [], True)

    return types.none(), build


def _routine(library: Any, name: str, result: Any, *kinds: Any) -> Callable[[Any, list[Any]], Any]:
    symbol, shape = f"dikin_{name}", ir.FunctionType(result, kinds)
    binding.add_symbol(symbol, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
    return lambda builder, values: builder.call(
        cgutils.get_or_insert_function(builder.module, shape, symbol), values
    )


_timed = _routine(ctypes.pythonapi, "PyThread_acquire_lock_timed", _INT, _WORD, _WORD, _INT)
_unlock = _routine(ctypes.pythonapi, "PyThread_release_lock", ir.VoidType(), _WORD)
if sys.platform == "win32":
    _switch = _routine(ctypes.windll.kernel32, "SwitchToThread", _INT)
else:
    _switch = _routine(ctypes.CDLL(None), "sched_yield", _INT)


@intrinsic
def _give_way(typing_context: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _switch(builder, [])

    return types.none(), build


@intrinsic
def _acquire(typing_context: Any, lock: Any, microseconds: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_signed("==", _timed(builder, [*values, _INT(0)]), _INT(1))

    return types.boolean(types.int64, types.int64), build


@intrinsic
def _release(typing_context: Any, lock: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _unlock(builder, values)

    return types.none(types.int64), build


def held_lock() -> int:
    """The address of a new lock, which is never freed."""
    api = ctypes.pythonapi
    lock = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", api))()
    take = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int)
    take(("PyThread_acquire_lock", api))(lock, 0)
    return lock


# These take a pointer to 64-bit integers and an index. The updates return the old value.
add, exchange = _update("add"), _update("xchg")
read: Callable[[Pointer, int], int] = cast(Any, _read)
relax: Callable[[], None] = cast(Any, _relax)  # within a busy wait; takes some 20 ns
give_way: Callable[[], None] = cast(Any, _give_way)  # to a thread that waits for this core
acquire: Callable[[int, int], bool] = cast(Any, _acquire)  # within so many microseconds; −1: ever
release: Callable[[int], None] = cast(Any, _release)
