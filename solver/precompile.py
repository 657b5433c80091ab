"""Small problems that between them reach every compiled kernel."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from itertools import islice

import numpy as np
import scipy.sparse as sp
from filelock import BaseFileLock, FileLock, Timeout

from .certificate.layout import Layout
from .certificate.residuals import floor_for
from .cones.batch import Group
from .cones.registry import interior_point
from .cones.types.psd.batch import Semidefinite
from .cones.types.psd.sparse_slack import LEAST_ORDER
from .linalg.extended import ExtendedFactor
from .linalg.ldl import Ldl
from .linalg.minimum_degree import FREE
from .linalg.refinement import minimize_residual
from .methods.admm.splitting import Splitting
from .methods.hsd.homogeneous import Homogeneous
from .nonlinear.builder import GraphBuilder
from .presolve.balance import drift
from .presolve.pipeline import presolve
from .problem import Cone, Problem
from .program import NonlinearProgram
from .result import Result
from .runtime.budget import Budget
from .runtime.kernel_cache import cache_folder
from .runtime.parallel_compile import (
    Assistants,
    Sample,
    leave_with_parent,
    process_count,
    run_samples,
)
from .settings import Settings
from .standard.point import Point

Solve = Callable[..., Result]

_MOST_PROCESSES = 8  # the samples hold no more work that can go on side by side
_ASSISTANT = "from solver.precompile import assist; assist(solver.solve, *map(int, sys.argv[1:]))"
_loaded = threading.Event()


def precompile(solve: Solve, progress: Callable[[str], None] | None) -> None:
    """A later call in this process or its forks only runs the samples, and waits for no one."""
    folder = cache_folder()
    if _loaded.is_set():
        for problem in _problems():
            solve(problem)
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _take_turn(FileLock(folder / "compile.lock"), progress)
    except OSError as error:
        raise OSError(
            f"cannot write compiled kernels to {folder} ({error.strerror}); "
            "set DIKIN_CACHE_DIR to a writable folder"
        ) from error
    if progress is not None:
        progress("Preparing kernels")
    with lock, Assistants(_ASSISTANT, process_count(_MOST_PROCESSES), progress):
        run_samples(_samples(solve))
    _loaded.set()


def assist(solve: Solve, rank: int, processes: int) -> None:
    leave_with_parent()
    run_samples(_samples(solve), rank, processes)


def _samples(solve: Solve) -> list[Sample]:
    """Many small ones, so that each process finds kernels that no other is compiling."""
    problems = _problems()
    return [
        *(partial(solve, problem) for problem in problems),
        *(partial(_split, problem) for problem in problems),
        partial(solve, _nonlinear()),
        partial(solve, _wedge(), Settings(vertex=True)),
        _factor_by_schedule,
        _factor_extended,
        _reach_what_rays_and_drift_need,
        _step_on_a_large_block,
        lambda: minimize_residual(np.ones(2), 0, np.ones(1), np.ones(1)),  # for a troubled solve
        *(partial(_step_in_python, problem) for problem in (*problems, _wedge())),
    ]


def _split(problem: Problem) -> None:
    next(Splitting(presolve(problem, Budget()), Budget()).iterates())


def _take_turn(
    lock: BaseFileLock, progress: Callable[[str], None] | None
) -> AbstractContextManager[object]:
    """Workers that start together wait for one of them to compile."""
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        if progress is not None:
            progress("Waiting for another process that is preparing the kernels")
        return lock.acquire()


def _step_in_python(problem: Problem) -> None:
    """Reach the kernels that only a troubled solve calls from outside the compiled step."""
    method = Homogeneous(
        presolve(problem, Budget(), reductions=False), 1e-8, Budget(), careful=True
    )
    proximal = Homogeneous(method.presolved, 1e-8, Budget(), proximal=True)
    with np.errstate(all="ignore"), suppress(ArithmeticError):
        next(proximal.iterates())
        list(islice(method.iterates(), 9))


def _reach_what_rays_and_drift_need() -> None:
    problem = _feasible((Cone("rsoc", 3), Cone("nonneg", 1)))
    layout, v, presolved = Layout(problem), np.ones(4), presolve(problem, Budget())
    layout.share_scales(v)
    layout.misfits(v, False, layout.outside(v, False) * floor_for(1.0))
    drift(presolved.form, presolved.groups, Point(0, len(presolved.form.b)), 1.0)


def _small_ldl() -> Ldl:
    rows, columns = np.array(np.triu_indices(3, 1), np.int32)
    stages = np.full(3, FREE, np.int8)
    return Ldl(rows, columns, np.ones(3), np.ones(3), stages, Budget(), 0, threaded=True)


def _factor_by_schedule() -> None:
    _small_ldl().factor(np.full(3, 3.0))


def _factor_extended() -> None:
    factor = ExtendedFactor(_small_ldl(), Budget())
    factor.factor(np.full(3, 3.0))
    factor.solve(np.ones(3), np.empty(3))


def _step_on_a_large_block() -> None:
    """Only such a one has a sparse S, and only a large Schur complement brings correctors."""
    dims = np.array([Cone.psd(LEAST_ORDER).dim])
    batch, point = Semidefinite(0, Group("psd", dims, np.zeros(1))), Point(0, dims[0])
    batch.add_unit(point.s, 1.0)
    batch.add_unit(point.z, 1.0)
    batch.assume_pattern(point.s != 0, Budget())
    batch.scale(point, np.empty(0), np.empty(0))
    batch.corrector_rhs(point, point, 1.0, np.empty(dims[0]))
    batch.centrality_corrector(point, point, (1.0, 1.0), 1.0, np.empty(dims[0]))
    batch.longest_steps(point, point, 1.0, 1.0)


def _nonlinear() -> NonlinearProgram:
    builder, ones = GraphBuilder(2), np.ones(3)
    graph = builder.graph([builder.product(0, 1), builder.sum([0, 1], [1.0, 1.0])])
    return NonlinearProgram(graph, ones / 2, 2 * ones, np.ones(2), ("x", "y"), ("xy",))


def _wedge() -> Problem:
    A, P = sp.csc_array([[-1.0, -1.0], [-1.0, 1.0]]), sp.csc_array((2, 2))
    return Problem(np.array([1.0, 0.0]), A, np.ones(2), (Cone("nonneg", 2),), P)


def _problems() -> list[Problem]:
    linear = (Cone("zero", 3), Cone("nonneg", 30))
    reducible = _feasible((Cone("zero", 1), Cone("nonneg", 5)), 0.25)
    noisy = _feasible(linear)
    noisy.A.data[0] = 1e-20
    return [
        reducible,
        noisy,
        _feasible((*linear, Cone("soc", 3, 9), Cone("soc", 8), Cone("rsoc", 3))),
        _feasible((Cone("exp", 3, 2), Cone("pow", 3, 2, 0.3))),
        _feasible((Cone.psd(3, 2),)),
    ]


def _feasible(cones: tuple[Cone, ...], density: float = 0.3) -> Problem:
    """A problem in which x = 0 is feasible."""
    b = np.concatenate([np.tile(interior_point(cone, False), cone.count) for cone in cones])
    n = max(len(b) // 2, 1)
    random = np.random.default_rng(0)
    A = random.normal(size=(len(b), n)) * (random.random((len(b), n)) < density)
    P = sp.csc_array(sp.eye_array(n) * 1e-3)
    return Problem(random.normal(size=n), sp.csc_array(A), b, cones, P)
