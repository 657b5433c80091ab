"""Solve small CVXPY models on computed data with Dikin and Clarabel, and list the misses.

python -m benchmarks.everyday [--seeds 20] [--first-seed 0] [--only house_prices,risk_parity]
"""

import argparse
from collections import Counter
from collections.abc import Iterable, Sequence

import cvxpy as cp

from dikin.cvxpy import Dikin
from tests.everyday import KINDS
from tests.everyday.registry import Model, draw
from tests.everyday.runner import Outcome, run


def _attempt(model: Model, using: object) -> Outcome:
    try:
        return run(model, using)
    except BaseException as error:
        # Clarabel's failed assertions arrive as a class that cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        return Outcome("panicked", None, model.answer)


def sweep(names: Iterable[str], seeds: Sequence[int], dikin: object) -> None:
    """Prints a line for each kind that a solver misses, and then the totals."""
    solvers, totals = {"Dikin": dikin, "Clarabel": cp.CLARABEL}, Counter()
    for name in names:
        misses = {label: {} for label in solvers}
        for seed in seeds:
            model = draw(name, seed)
            for label, using in solvers.items():
                if not (outcome := _attempt(model, using)).right:
                    misses[label][seed] = outcome
        totals["draws"] += len(seeds)
        totals["behind"] += len(misses["Dikin"].keys() - misses["Clarabel"].keys())
        parts = []
        for label, missed in misses.items():
            totals[label] += len(seeds) - len(missed)
            if missed:
                listed = "; ".join(f"{seed}: {outcome}" for seed, outcome in missed.items())
                parts.append(f"{label} misses {len(missed)} ({listed})")
        if parts:
            print(f"{name}:", *parts, flush=True)
    for label in solvers:
        print(f"{label} is right on {totals[label]} of {totals['draws']} draws")
    print(f"Clarabel is right and Dikin is not on {totals['behind']}")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", type=lambda text: text.split(","), default=list(KINDS))
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.only if name not in KINDS]:
        parser.error(f"no such kind: {', '.join(unknown)}")
    sweep(options.only, range(options.first_seed, options.first_seed + options.seeds), Dikin())


if __name__ == "__main__":
    main()
