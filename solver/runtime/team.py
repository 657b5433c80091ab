"""Share a loop within a kernel among threads, at a cost of about a microsecond.

The caller posts the loop on a board and takes its pieces one by one, as does any helper that is
awake. So it never waits for a helper to arrive, and the pieces are the same for any number of
them. Helpers spin for a moment after each loop, then sleep, and end after an idle second.
"""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .atomic import acquire, add, exchange, give_way, held_lock, read, relax, release
from .compiled import Function, Pointer, inlined, inner, lean_kernel, shifted
from .threads import MOST_THREADS, borrowed_threads

_STRETCH, _MOST_PIECES = 8192, 16  # of a loop over a vector
# A helper that slept often wakes on the caller's core. So it stays awake from step to step.
_SPINS = 1_000_000  # some 30 ms
_SELFISH_SPINS = 512
_IDLE = 1_000_000  # microseconds

# The board. Words that different threads write lie in different cache lines.
_OPEN, _ROUTINE, _ARGUMENTS, _LENGTH, _PIECES, _RESULTS, _SIZE, _LEAVE = range(8)
_NEXT, _INSIDE, _TAKEN, _POSTED = 16, 32, 48, 49
_ASLEEP = 64  # this and the next for each seat; seat 0 is the caller's
_LOCKS = _ASLEEP + MOST_THREADS
_words = np.zeros(_LOCKS + MOST_THREADS, np.int64)
binding.add_symbol("dikin_board", _words.ctypes.data)

_WORD = ir.IntType(64)
_PIECE = ir.FunctionType(ir.VoidType(), [_WORD] * 5)  # arguments, results, number, begin, end
_helpers: dict[int, threading.Thread] = {}
_roll = threading.RLock()  # guards `_helpers`


@contextmanager
def team() -> Iterator[None]:
    """Within this, shared loops have helpers. An inner one, or another solve's, adds nothing."""
    with borrowed_threads() as size:
        if not _serve.overloads:  # type: ignore[attr-defined]
            _serve(0)
        if size == 1:
            yield
            return
        try:
            _words[_SIZE] = size
            _call_helpers(size)
            yield
        finally:
            _words[_SIZE] = 0


def _call_helpers(size: int) -> None:
    with _roll, suppress(RuntimeError):  # the system has no more threads, or Python is exiting
        for seat in range(1, size):
            if (helper := _helpers.get(seat)) is None or not helper.is_alive():
                helper = threading.Thread(target=_serve, args=(seat,), daemon=True)
                helper.start()
                _helpers[seat] = helper


def team_size() -> int:
    return max(_words.item(_SIZE), 1)


def shared(function: Function) -> Function:
    """Turn an inner function of (begin, end, ...) into one of (length, pieces, ...).

    That runs it on so many equal pieces of the range. They are begun in order, so one may wait for
    earlier ones. If it returns a float, there are at most `pieces_of` them, and the result is
    their sum, taken in order. Only kernels can call it.
    """
    dispatcher: Any = function

    @intrinsic
    def call(typing_context: Any, length: Any, pieces: Any, *rest: Any) -> Any:
        kinds = tuple(map(types.unliteral, rest))
        dispatcher.compile((types.int64, types.int64, *kinds))
        compiled = dispatcher.overloads[types.int64, types.int64, *kinds]
        result = compiled.signature.return_type

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([compiled.library])
            total = cgutils.alloca_once(builder, context.get_value_type(result))
            alone = builder.icmp_signed("==", values[1], _WORD(1))
            with builder.if_else(alone, likely=True) as (directly, by_board):
                with directly:
                    whole = _invoke(context, builder, compiled, _WORD(0), values[0], values[2])
                    builder.store(whole, total)
                with by_board:
                    summed = _post(context, builder, compiled, *values)
                    if result == types.float64:
                        builder.store(summed, total)
            return builder.load(total)

        return result(types.int64, types.int64, types.StarArgTuple.from_types(kinds)), build

    return cast(Function, call)


@inlined
def pieces_of(length: int) -> int:
    """For a loop whose steps take a nanosecond or so."""
    return min(length // _STRETCH, _MOST_PIECES) if length >= 3 * _STRETCH else 1


@inner
def wait_for_zero(word: Pointer) -> None:
    spins = 0
    while read(word, 0):
        spins = _spin(spins)


@inlined
def _spin(spins: int) -> int:
    """Now and then it offers the core, which the awaited thread may need."""
    relax()
    if (spins + 1) % _SELFISH_SPINS == 0:
        give_way()
    return spins + 1


def _invoke(context: Any, builder: Any, compiled: Any, begin: Any, end: Any, rest: Any) -> Any:
    values = [begin, end, *cgutils.unpack_tuple(builder, rest)]
    function, signature = compiled.fndesc, compiled.signature
    return context.call_internal_no_propagate(builder, function, signature, values)[1]


def _post(context: Any, builder: Any, compiled: Any, length: Any, pieces: Any, rest: Any) -> Any:
    """Emit a routine that runs one piece on the caller's arguments, and a call of `_run`."""
    routine = ir.Function(builder.module, _PIECE, builder.module.get_unique_name("piece"))
    routine.linkage, body = "internal", ir.IRBuilder(routine.append_basic_block())
    arguments, results, number, begin, end = routine.args
    loaded = body.load(body.inttoptr(arguments, rest.type.as_pointer()))
    value = _invoke(context, body, compiled, begin, end, loaded)
    if is_summed := compiled.signature.return_type == types.float64:
        body.store(value, body.gep(body.inttoptr(results, value.type.as_pointer()), [number]))
    body.ret_void()

    terms = cgutils.alloca_once(builder, ir.DoubleType(), _MOST_PIECES)
    pointers = routine, cgutils.alloca_once_value(builder, rest), terms
    values = [*(builder.ptrtoint(each, _WORD) for each in pointers), length, pieces]
    run: Any = _run
    run.compile((types.int64,) * 5)
    runner = run.overloads[(types.int64,) * 5]
    context.add_linking_libs([runner.library])
    context.call_internal_no_propagate(builder, runner.fndesc, runner.signature, values)
    total = cgutils.alloca_once_value(builder, ir.DoubleType()(0))
    with cgutils.for_range(builder, pieces if is_summed else _WORD(0)) as loop:
        term = builder.load(builder.gep(terms, [loop.index]))
        builder.store(builder.fadd(builder.load(total), term), total)
    return builder.load(total)


@intrinsic
def _find_board(typing_context: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        module, name = builder.module, "dikin_board"
        return module.globals.get(name) or ir.GlobalVariable(module, _WORD, name)

    return types.CPointer(types.int64)(), build


@intrinsic
def _call_routine(typing_context: Any, routine: Any, arguments: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], _PIECE.as_pointer())
        builder.call(function, cgutils.unpack_tuple(builder, values[1]))

    return types.none(types.int64, types.UniTuple(types.int64, 5)), build


_board: Callable[[], Pointer] = cast(Any, _find_board)
_call: Callable[[int, tuple[int, ...]], None] = cast(Any, _call_routine)


@inner
def _run(routine: int, arguments: int, results: int, length: int, pieces: int) -> None:
    board = _board()
    size = min(read(board, _SIZE), pieces)
    if size < 2 or exchange(board, _TAKEN, 1):
        for k in range(pieces):
            _call(
                routine, (arguments, results, k, k * length // pieces, (k + 1) * length // pieces)
            )
        return
    board[_ROUTINE], board[_ARGUMENTS], board[_RESULTS] = routine, arguments, results
    board[_LENGTH], board[_PIECES], board[_NEXT] = length, pieces, 0
    board[_POSTED] += 1
    exchange(board, _OPEN, board[_POSTED])
    for seat in range(1, size):
        _wake(board, seat)
    _take_pieces(board)
    exchange(board, _OPEN, 0)
    wait_for_zero(shifted(board, _INSIDE))
    exchange(board, _TAKEN, 0)


@inlined
def _take_pieces(board: Pointer) -> None:
    length, pieces = board[_LENGTH], board[_PIECES]
    while True:
        k = add(board, _NEXT, 1)
        if k >= pieces:
            return
        begin, end = k * length // pieces, (k + 1) * length // pieces
        _call(board[_ROUTINE], (board[_ARGUMENTS], board[_RESULTS], k, begin, end))


@inlined
def _wake(board: Pointer, seat: int) -> None:
    if read(board, _ASLEEP + seat) and exchange(board, _ASLEEP + seat, 0):
        release(board[_LOCKS + seat])


@lean_kernel
def _serve(seat: int) -> None:
    """A helper's life. In seat 0, it only wakes all helpers."""
    board, served, spins = _board(), 0, 0
    if seat == 0:
        for other in range(1, MOST_THREADS):
            _wake(board, other)
        return
    while not read(board, _LEAVE):
        if _is_wanted(board, seat, served):
            add(board, _INSIDE, 1)
            served = read(board, _OPEN)
            if served:  # the caller now waits, so its arguments stay
                _take_pieces(board)
            add(board, _INSIDE, -1)
            spins = 0
        elif spins < _SPINS:
            spins = _spin(spins)
        elif _sleep(board, seat, served) or seat < read(board, _SIZE):
            spins = 0
        else:
            return


@inlined
def _is_wanted(board: Pointer, seat: int, served: int) -> bool:
    return read(board, _OPEN) not in (0, served) and seat < read(board, _SIZE)


@inlined
def _sleep(board: Pointer, seat: int, served: int) -> bool:
    """Whether it ended early."""
    exchange(board, _ASLEEP + seat, 1)
    is_late = read(board, _LEAVE) > 0 or _is_wanted(board, seat, served)
    if acquire(board[_LOCKS + seat], 0 if is_late else _IDLE):
        return True
    if exchange(board, _ASLEEP + seat, 0):
        return is_late
    return acquire(board[_LOCKS + seat], -1)  # it is being woken just now


def _dismiss() -> None:
    """No helper may run while the process forks, or while its compiled code is unloaded."""
    with _roll:
        if _helpers:
            _words[_LEAVE] = 1
            try:
                _serve(0)
                while _helpers:
                    _helpers.popitem()[1].join()
            finally:
                _words[_LEAVE] = 0


def _start_afresh() -> None:
    global _roll
    _roll = threading.RLock()
    _helpers.clear()
    _words.fill(0)
    _words[_LOCKS:] = [held_lock() for _ in range(MOST_THREADS)]


_start_afresh()
atexit.register(_dismiss)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_dismiss, after_in_child=_start_afresh)
