"""Leave out each fresh start of the default method in turn, and list the answers that are lost.

python -m benchmarks.starts [--seeds 5] [--only house_prices,risk_parity] [FOLDER ...]
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest.mock import patch

from dikin.cvxpy import Dikin, _standard_form
from solver import Problem, Settings, make_problem, solve
from solver.driver import starts
from tests.everyday import KINDS
from tests.everyday.registry import draw

from .solvers.files import problems_in


def problems(options: argparse.Namespace) -> Iterator[tuple[str, Problem]]:
    for name in options.only:
        for seed in range(options.seeds):
            if (model := draw(name, seed).problem).is_dcp():
                data = model.get_problem_data(Dikin())[0]
                yield f"{name}/{seed}", make_problem(**_standard_form(data))
    for folder in options.folders:
        yield from ((name, problem) for _, name, problem in problems_in(folder))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", type=lambda text: text.split(","), default=list(KINDS))
    every, settings = dict(starts.FRESH_STARTS), Settings(time_limit=60)
    lost: dict[str, list[str]] = {name: [] for name in every}
    count = 0
    for label, problem in problems(parser.parse_args(arguments)):
        count += 1
        with patch.dict(starts.FRESH_STARTS, clear=True):
            if solve(problem, settings).status in ("optimal", "infeasible", "unbounded"):
                continue
        status = solve(problem, settings).status
        for name in every:
            with patch.dict(
                starts.FRESH_STARTS, {k: every[k] for k in every if k != name}, clear=True
            ):
                if (without := solve(problem, settings).status) != status:
                    lost[name].append(f"{label} ({status} to {without})")
    for name, changes in lost.items():
        print(f"without {name}, {len(changes)} of {count} change", *changes, sep="\n  ")


if __name__ == "__main__":
    main()
