"""What a slot is doing, in memory that it shares with the worker's parent process."""

import ctypes
import math
import mmap
from multiprocessing.sharedctypes import RawValue

from .store import Attempt


class SlotState(ctypes.Structure):
    """Only the slot writes. A lock would stay locked when the slot is killed, so there is none."""

    _fields_ = (
        ("ready", ctypes.c_bool),
        ("_id", ctypes.c_char * 32),
        ("_number", ctypes.c_int64),  # 0 while idle
        ("started", ctypes.c_double),  # time.monotonic()
        ("deadline", ctypes.c_double),
        ("iterations", ctypes.c_int64),
        ("method", ctypes.c_char * 64),
        ("fallback_file", ctypes.c_int),  # a descriptor, or 0
        ("fallback_sizes", ctypes.c_int64 * 5),
        ("has_fallback", ctypes.c_bool),
    )

    @classmethod
    def shared(cls) -> "SlotState":
        return cls.from_buffer(mmap.mmap(-1, ctypes.sizeof(cls)))

    @classmethod
    def shared_by_file(cls) -> "SlotState":
        """One that can be handed to a process that is not a fork."""
        return RawValue(cls)

    def begin(self, attempt: Attempt) -> None:
        self.deadline = math.inf
        self.iterations = 0
        self._id = attempt.id.encode()
        self._number = attempt.number

    def end(self) -> None:
        self._number = 0

    @property
    def attempt(self) -> Attempt | None:
        id, number = self._id, self._number
        return Attempt(id.decode(), number) if number and id == self._id else None
