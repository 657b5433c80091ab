"""Results and iterates as JSON. A number that is not finite becomes null."""

from typing import Any

import numpy as np
import orjson

from solver import Iterate, Result

from .store import StoredResult, TraceLine
from .store.packing import pack
from .store.records import WITNESS

_VECTORS = ("x", "s", "z")
_MOST_WAITING = 1000  # iterates


def dumps(value: Any) -> bytes:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


def _plain(value: Any) -> Any:
    """orjson hands over the arrays that it cannot read in place, such as strided ones."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no JSON form")


def encode_summary(result: Result, **further: Any) -> bytes:
    """Explanations may be long, so they stay out of the summary, which every listing reads."""
    own = {k: v for k, v in vars(result).items() if k not in (*_VECTORS, "extra")}
    return dumps(own | further)


def encode_result(result: Result, answer: dict[str, Any]) -> StoredResult:
    own = vars(result)
    further = {name: value for name, value in result.extra.items() if name not in own} | answer
    objective = further.pop("objective_value", result.objective)
    witness = further.pop("witness", None)
    parts = list(map(dumps, (result.x, result.s, result.z, further)))
    if witness is not None:
        parts[-1] = b"".join([parts[-1][:-1], WITNESS, dumps(witness), b"}"])
    return StoredResult(encode_summary(result, objective_value=objective), *parts)


def with_warnings(stored: StoredResult, warnings: list[str]) -> StoredResult:
    return stored._replace(summary=dumps(orjson.loads(stored.summary) | {"warnings": warnings}))


def result_without_iterate(method: str, iterations: int, seconds: float, why: str) -> StoredResult:
    result = Result(
        status="time_limit",
        reason="time_limit",
        objective=None,
        dual_objective=None,
        x=None,
        s=None,
        z=None,
        iterations=iterations,
        method=method,
        errors={},
        solve_seconds=seconds,
        warnings=[f"{why}, so there is no iterate."],
    )
    return encode_result(result, {})


def packed(result: StoredResult) -> StoredResult:
    return StoredResult(result.summary, *map(pack, result[1:]))


def _has_vectors(iterate: Iterate) -> bool:
    return iterate.x is not None or iterate.s is not None or iterate.z is not None


class TraceBuffer:
    """Iterates that the store does not have yet, kept within a size for the whole trace.

    Vectors may fill nine tenths of it, so that the later iterates' figures still have room.
    Figures are encoded when they are asked for: between the steps it would take twice as long.
    """

    def __init__(self, max_bytes: int, compress: bool = False) -> None:
        self._compress = compress
        self._waiting: list[Iterate] = []
        self._lines: list[TraceLine] = []
        self._progress = b""
        self._room = self._max_bytes = max_bytes
        self._first_without_vectors: int | None = None
        self._first_left_out: int | None = None

    def add(self, iterate: Iterate) -> None:
        self._waiting.append(iterate)
        if _has_vectors(iterate) or len(self._waiting) == _MOST_WAITING:
            self._catch_up()

    @property
    def lines(self) -> list[TraceLine]:
        self._catch_up()
        return self._lines

    @property
    def progress(self) -> bytes:
        self._catch_up()
        return self._progress

    def _catch_up(self) -> None:
        waiting, self._waiting = self._waiting, []
        for iterate in waiting:
            self._encode(iterate)

    def _encode(self, iterate: Iterate) -> None:
        figures = {
            "iteration": iterate.iteration,
            "primal_objective": iterate.primal_objective,
            "dual_objective": iterate.dual_objective,
            "gap": iterate.gap,
            "primal_residual": iterate.primal_residual,
            "dual_residual": iterate.dual_residual,
            "mu": iterate.mu,
            "step": iterate.step,
            "seconds": iterate.seconds,
            **iterate.extra,
        }
        line = self._progress = dumps(figures)
        if self._first_without_vectors is None and _has_vectors(iterate):
            whole = dumps(figures | {name: getattr(iterate, name) for name in _VECTORS})
            if len(whole) <= self._room - self._max_bytes // 10:
                line = whole
            else:
                self._first_without_vectors = iterate.iteration
        if self._first_left_out is None:
            if len(line) <= self._room:
                self._room -= len(line)
                line = pack(line) if self._compress else line
                self._lines.append(TraceLine(int(iterate.iteration), line))
            else:
                self._first_left_out = iterate.iteration

    def clear(self) -> None:
        self._catch_up()
        self._lines, self._progress = [], b""

    @property
    def warnings(self) -> list[str]:
        self._catch_up()
        cuts = {"x, s and z": self._first_without_vectors, "iterates": self._first_left_out}
        return [
            f"The trace leaves out {what} from iteration {first} on, to stay within "
            f"{self._max_bytes} bytes (DIKIN_MAX_TRACE_SIZE)."
            for what, first in cuts.items()
            if first is not None
        ]
