"""What the other cores gain on the model files in a folder, and the serial share that this implies.

    python -m benchmarks.cores FOLDER

Problems that one thread solves within a second are left out. Nothing else should run meanwhile.
"""

import statistics
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

import solver
from solver.runtime.threads import borrowed_threads

from .solvers.files import problems_in


def _seconds(problem: solver.Problem, threads: int) -> float:
    with threadpool_limits(threads):
        return solver.solve(problem).solve_seconds


def main(folder: Path) -> None:
    solver.warm_up()
    with borrowed_threads() as threads:
        if threads == 1:
            sys.exit("only one thread is allowed here")
    gains = []
    for _, name, problem in problems_in(folder):
        if (alone := _seconds(problem, 1)) > 1:
            gains.append(alone / _seconds(problem, threads))
            print(
                f"{name}: {alone:.2f} s on one thread, {gains[-1]:.2f} times as fast on {threads}"
            )
    if gains:
        gain = statistics.geometric_mean(gains)
        serial = (threads / gain - 1) / (threads - 1)  # Karp and Flatt's
        print(f"geometric mean {gain:.2f}; serial share {serial:.0%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
