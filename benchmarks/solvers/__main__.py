"""Time Dikin's solver beside the installed peers, and draw performance profiles."""

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import solver

from . import scores
from .entrants import ENTRANTS, Entrant
from .files import problems_in
from .generated import FAMILIES
from .isolation import isolated

_REPEAT_BELOW_SECONDS = 2


def _generated(sizes: list[int]) -> Iterator[tuple[str, str, solver.Problem]]:
    for family, make in FAMILIES.items():
        for size in sizes:
            for seed in range(2):
                yield family, f"size {size}, seed {seed}", make(size, seed)


def _time(entrant: Entrant, problem: solver.Problem) -> scores.Timing:
    run, seconds = entrant.prepare(problem), []
    while len(seconds) < 2 and sum(seconds) < _REPEAT_BELOW_SECONDS:
        start = time.perf_counter()
        outcome = run()
        seconds.append(time.perf_counter() - start)
    return scores.Timing(*outcome, min(seconds))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solvers", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="model files, a family a subfolder")
    parser.add_argument("--sizes", type=int, nargs="+", default=[300, 3000, 30_000])
    parser.add_argument("--limit", type=float, default=20, help="seconds for one solver's runs")
    parser.add_argument("--plot", type=Path, default=Path("profiles.png"))
    options = parser.parse_args(arguments)
    solver.warm_up()
    families: dict[str, scores.Times] = defaultdict(list)
    problems = problems_in(options.folder) if options.folder else _generated(options.sizes)
    for family, label, problem in problems:
        runs = {
            name: isolated(partial(_time, entrant, problem), options.limit)
            for name, entrant in ENTRANTS.items()
            if entrant.takes(problem)
        }
        families[family].append(times := scores.judged(runs))
        print(family, label, *(f"{k} {v:.4f}" for k, v in times.items()), sep="  ", file=sys.stderr)
    if not families:
        parser.error(f"{options.folder} holds no model file")
    print(scores.table(families))
    scores.draw_profiles(families, options.plot)


if __name__ == "__main__":
    main()
