"""What the setting `prove` reaches on problems that are not linear, and what it costs.

    python -m benchmarks.enclosures FILE...

A side has an interior if the margin problem of `diagnose` shows a point strictly inside its cones.
That test knows nothing of the proof. The cost is the processor time of the search and its check,
in plain solves. Each time is the least of up to five.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

import solver
from solver.cones.registry import interior
from solver.explain.proof import with_proof
from solver.explain.sides import Dual, Primal, normalized
from solver.explain.subsolver import Subsolver
from solver.formats import read
from solver.runtime.budget import Budget

_RUNS, _ENOUGH_SECONDS = 5, 0.1
_Value = TypeVar("_Value")


class Row(NamedTuple):
    status: str
    has_interior: bool
    solves: float
    proof: dict

    @property
    def width(self) -> float:
        """Relative to the optimum, or absolute if that is below 1. NaN without both bounds."""
        lower, upper = self.proof["lower"], self.proof["upper"]
        return math.nan if None in (lower, upper) else (upper - lower) / max(1, abs(upper))


def _timed(work: Callable[[], _Value]) -> tuple[float, _Value]:
    times: list[float] = []
    while len(times) < _RUNS and sum(times) < _ENOUGH_SECONDS:
        begun = time.process_time()
        value = work()
        times.append(time.process_time() - begun)
    return min(times), value


def has_interior(problem: solver.Problem) -> bool:
    scaled, _ = normalized(problem)
    parts = scaled, interior(scaled), interior(scaled, dual=True), Subsolver(Budget(), math.inf)
    return all(side(*parts).margin().shown > 0 for side in (Primal, Dual))


def measure(problem: solver.Problem, is_inside: bool) -> Row:
    plain, result = _timed(lambda: solver.solve(problem))
    seconds, result = _timed(lambda: with_proof(problem, solver.Settings(), result, Budget()))
    return Row(result.status, is_inside, seconds / plain, result.extra["proof"])


def summarize(rows: list[Row]) -> None:
    rays = [row for row in rows if row.status in ("infeasible", "unbounded")]
    rest = [row for row in rows if row.status not in ("infeasible", "unbounded")]
    for name, group in ("all", rest), ("with an interior", [r for r in rest if r.has_interior]):
        if widths := [row.width for row in group if not math.isnan(row.width)]:
            some = sum((row.proof["lower"], row.proof["upper"]) != (None, None) for row in group)
            print(
                f"{name}: {len(group)} problems, {len(widths)} with both bounds, {some} with any; "
                f"median width {statistics.median(widths):.1e}, "
                f"median cost {statistics.median(row.solves for row in group):.1f} solves"
            )
    print(f"rays: {sum(row.proof['status_proved'] for row in rays)} of {len(rays)} proved")


def main(paths: list[Path]) -> None:
    solver.warm_up()
    rows = []
    print(f"{'problem':<24}{'interior':>9}{'solves':>8}{'width':>9}")
    for path in paths:
        problem = read(path.read_bytes()).problem
        assert isinstance(problem, solver.Problem), f"{path} is not a conic problem"
        rows.append(row := measure(problem, has_interior(problem)))
        reason = (row.proof["reason"] or row.status) if math.isnan(row.width) else ""
        print(f"{path.name:<24}{row.has_interior!s:>9}{row.solves:>8.1f}{row.width:>9.0e} {reason}")
    summarize(rows)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main([*map(Path, sys.argv[1:])])
