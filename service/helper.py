"""A process that runs operations for the API, one at a time, over its standard streams."""

import json
import os
import signal
import struct
import sys
import traceback
from typing import BinaryIO

from solver import InputError, LimitError
from solver.formats import Limits
from worker.processes import be_expendable

from .operations import OPERATIONS, Outcome, Values

# A frame is these two lengths, then that much JSON and that many bytes.
LENGTHS = struct.Struct("<QQ")


def frame_head(values: Values, data: bytes) -> bytes:
    text = json.dumps(values).encode()
    return LENGTHS.pack(len(text), len(data)) + text


def _perform(order: Values, data: bytes) -> Outcome:
    try:
        operation = OPERATIONS[order["operation"]]
        values, data = operation(order["values"], data, Limits(**order["limits"]))
    except MemoryError:
        return {"limit": "the input needs more memory than the service has"}, b""
    except InputError as error:
        return {"limit" if isinstance(error, LimitError) else "input": str(error)}, b""
    except Exception:
        return {"fault": traceback.format_exc()}, b""
    return {"values": values}, data


def _answer_one(source: BinaryIO, sink: BinaryIO) -> bool:
    lengths = source.read(LENGTHS.size)
    if len(lengths) < LENGTHS.size:
        return False
    text, data = (source.read(size) for size in LENGTHS.unpack(lengths))
    reply, data = _perform(json.loads(text), data)
    sink.write(frame_head(reply, data))
    sink.write(data)
    sink.flush()
    return True


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends when the API closes its input
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    be_expendable()
    with open(os.dup(1), "wb") as sink:
        os.dup2(2, 1)  # a stray print must not get into a frame
        while _answer_one(sys.stdin.buffer, sink):
            pass


if __name__ == "__main__":
    main()
