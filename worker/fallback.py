"""A slot's ordinary answer, which its parent can store if it kills the slot during the proof."""

import os
from itertools import accumulate

from .slot_state import SlotState
from .store import StoredResult


def open_for(state: SlotState) -> None:
    """A file in memory, which a forked slot inherits. Only Linux has such."""
    if hasattr(os, "memfd_create"):
        state.fallback_file = os.memfd_create("dikin-answer")


def close(state: SlotState) -> None:
    if state.fallback_file:
        drop(state)  # later slots have inherited the file too
        os.close(state.fallback_file)
        state.fallback_file = 0


def keep(state: SlotState, result: StoredResult) -> None:
    data = b"".join(result)
    if state.fallback_file and os.pwrite(state.fallback_file, data, 0) == len(data):
        state.fallback_sizes[:] = list(map(len, result))
        state.has_fallback = True


def drop(state: SlotState) -> None:
    if state.has_fallback:
        state.has_fallback = False
        os.ftruncate(state.fallback_file, 0)


def kept(state: SlotState) -> StoredResult | None:
    """To be read once the slot is dead."""
    if not state.has_fallback:
        return None
    sizes = list(state.fallback_sizes)
    places = zip(sizes, accumulate(sizes, initial=0), strict=False)
    return StoredResult(*(os.pread(state.fallback_file, *place) for place in places))
