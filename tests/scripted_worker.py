"""A real worker whose solves misbehave on demand, as the problem's name says.

Tests of the queue need solves that last, hang or crash however quick the solver is.

    endless     iterates until it is stopped
    until PATH  iterates until that file exists
    deaf        holds the GIL and never calls back, as METIS does
    greedy      takes 600 MB and never calls back
    crash       kills its process
    raise       raises an error
    wide        ends at once, with an x of 200,000 random numbers
    huge        expects to need a petabyte

Under `prove`, all this happens in the proof, after the answer `optimal` with the objective 7.
Any other problem ends at once, as `stalled`, with the process's id as its objective.
"""

import ctypes
import itertools
import os
import signal
import sys
import time

import numpy as np

import solver.api
from dikin.cli import main
from solver.runtime.budget import Budget, OutOfTime


def solve(problem, settings, *, on_iterate, heartbeat, memory_limit, before_proof=None, **_):
    on_iterate = on_iterate or (lambda _: heartbeat())
    action, _, path = (problem.name or "").partition(" ")
    if settings.prove:
        before_proof(_result("optimal", 7.0, None, 0, settings))
    if action == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if action == "raise":
        raise ZeroDivisionError("on purpose")
    if action == "huge":
        Budget(memory=memory_limit).reserve(1e15, "the factor")
    if action in ("deaf", "greedy"):
        _held = np.ones(75_000_000 if action == "greedy" else 0)
        ctypes.PyDLL(None).sleep(600)
    status = "stalled"
    for k in itertools.count():
        on_iterate(solver.Iterate(k, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0))
        if action != "endless" and (action != "until" or os.path.exists(path)):
            break
        time.sleep(0.02)
        try:
            heartbeat()
        except OutOfTime:
            status = "time_limit"
            break
    x = np.random.default_rng(0).random(200_000) if action == "wide" else None
    return _result(status, os.getpid(), x, k, settings)


def _result(status, objective, x, iterations, settings):
    return solver.Result(
        status=status,
        objective=objective,
        dual_objective=None,
        x=x,
        s=None,
        z=None,
        iterations=iterations,
        method=settings.method,
        errors={},
        solve_seconds=0.0,
    )


if __name__ == "__main__":
    vars(solver.api).update(solve=solve, warm_up=lambda progress: None)
    sys.exit(main())
