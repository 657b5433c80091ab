"""Judge the runs, and sum them up as a table and as performance profiles."""

import math
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

SHIFT = 0.01  # seconds; keeps the quickest problems from ruling the mean


class Timing(NamedTuple):
    status: str
    objective: float
    seconds: float


# For each problem, the seconds of each solver that took it; infinite if it did not solve it.
Times = list[dict[str, float]]


def judged(runs: dict[str, Timing | None]) -> dict[str, float]:
    """A run counts if it agrees with Dikin's proven answer or, without one, claims any."""
    proven = runs["dikin"]
    claims = ("optimal", "infeasible", "unbounded")

    def counts(run: Timing) -> bool:
        if proven is None or proven.status not in claims:
            return run.status in claims
        close = abs(run.objective - proven.objective) <= 1e-5 * max(1, abs(proven.objective))
        return run.status == proven.status and (close or run.status != "optimal")

    return {name: run.seconds if run and counts(run) else math.inf for name, run in runs.items()}


def table(families: dict[str, Times]) -> str:
    lines = ["| family | solver | solved | ms | Dikin's time over its |", "| --- " * 5 + "|"]
    for family, times in families.items():
        for name in dict.fromkeys(name for row in times for name in row):
            taken = [row for row in times if name in row]
            solved = [row for row in taken if row[name] < math.inf]
            both = [row for row in solved if row["dikin"] < math.inf]
            typical = 1000 * (_mean([row[name] + SHIFT for row in solved]) - SHIFT)
            ratio = _mean([(row["dikin"] + SHIFT) / (row[name] + SHIFT) for row in both])
            lines.append(
                f"| {family} | {name} | {len(solved)}/{len(taken)} | {typical:.1f} | {ratio:.2f} |"
            )
    return "\n".join(lines)


def _mean(values: list[float]) -> float:
    return geometric_mean(values) if values else math.nan


def profile(times: Times, name: str) -> list[float]:
    """Its time over the best, for each problem that it solved, in rising order."""
    return sorted(
        row[name] / min(row.values()) for row in times if row.get(name, math.inf) < math.inf
    )


def draw_profiles(families: dict[str, Times], path: Path) -> None:
    """Dolan and Moré's profiles: the share of problems solved within a factor of the best time."""
    from matplotlib.figure import Figure

    columns = min(len(families), 3)
    rows = math.ceil(len(families) / columns)
    figure = Figure(figsize=(4 * columns, 3 * rows), layout="constrained")
    names = list(
        dict.fromkeys(name for times in families.values() for row in times for name in row)
    )
    for place, (family, times) in enumerate(families.items(), 1):
        axes = figure.add_subplot(rows, columns, place, xscale="log", xlim=(1, 100), ylim=(0, 1.03))
        for colour, name in enumerate(names):
            if any(name in row for row in times):
                ratios = profile(times, name)
                shares = [k / len(times) for k in (*range(len(ratios) + 1), len(ratios))]
                axes.step([1, *ratios, 1e9], shares, where="post", label=name, color=f"C{colour}")
        axes.set(xlabel="time over the best", ylabel="share solved")
        axes.set_title(family, parse_math=False)
        axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)
