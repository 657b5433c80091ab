"""The CVXPY backend: `problem.solve(solver=Dikin(url))`."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import __version__
from ._client import Client
from ._connection import shared_http
from ._domains import inside_domains
from ._errors import DikinError, InputError, NotFoundError
from ._records import Result
from ._rotated import Rotation
from ._text import IterateTable, harmless

try:
    import cvxpy.settings as keys
    from cvxpy import Parameter, Problem
    from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, PowConeND, SvecPSD, Zero
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
    from cvxpy.utilities.psd_utils import TriangleKind
except ImportError as error:
    raise ImportError(
        f"dikin.cvxpy needs CVXPY 1.9 or later, which the extra `cvxpy` installs ({error})"
    ) from error

__all__ = ["Case", "Dikin"]

_ROWS = "dikin_rows"
_STATUSES = {
    "optimal": keys.OPTIMAL,
    "near_optimal": keys.OPTIMAL_INACCURATE,
    "infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
    "iteration_limit": keys.USER_LIMIT,
    "time_limit": keys.USER_LIMIT,
}


@dataclass
class _Rows:
    """CVXPY's constraints, and how they are posted. Its data and its inverse data share this."""

    A: Any
    b: np.ndarray
    rotation: Rotation


class Dikin(ConicSolver):
    """Solves CVXPY's problems on the service at `url`.

    Keywords here and in `problem.solve` are those of `Client.solve`, such as `tolerance`. Give
    `method` here, since `problem.solve` takes that keyword for its own.
    """

    MIP_CAPABLE = False
    SUPPORTED_CONSTRAINTS: Any = (Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D, PowConeND)
    EXP_CONE_ORDER: Any = (0, 1, 2)
    PSD_TRIANGLE_KIND: Any = TriangleKind.UPPER
    PSD_SQRT2_SCALING: Any = True

    def __init__(self, url: str, api_key: str | None = None, **settings: Any) -> None:
        super().__init__()
        self._url = url
        self._api_key = api_key
        self._settings = settings
        own = [name for name in ("retry_seconds", "http_client") if name in settings]
        self._options = {name: settings.pop(name) for name in own}

    def _identity(self) -> tuple[Any, ...]:
        given = (self._settings | self._options).items()
        plain = {k: v if isinstance(v, str | int | float | None) else id(v) for k, v in given}
        return self._url, self._api_key, frozenset(plain.items())

    # CVXPY compiles a problem with parameters anew unless the solver equals the last one.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dikin) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def name(self) -> str:
        return "DIKIN"

    def import_solver(self) -> None:
        """The solver runs in the service, so there is nothing to import."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return f"@misc{{dikin,\n  title = {{Dikin}},\n  note = {{Version {__version__}}}\n}}"

    def apply(self, problem: Any) -> tuple[Any, Any]:
        data, inverse_data = super().apply(problem)
        rotation = Rotation.of(data[keys.A], data[self.DIMS])
        data[_ROWS] = inverse_data[_ROWS] = _Rows(data[keys.A], data[keys.B], rotation)
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: Any = None,
    ) -> Result:
        settings = self._settings | (solver_opts or {})
        settings.pop("use_quad_obj", None)  # CVXPY's own
        table = IterateTable(partial(print, flush=True))
        if verbose:
            settings.setdefault("on_iterate", table.add)
        try:
            result = self._solve(data, settings, warm_start, solver_cache)
        except DikinError as error:
            raise SolverError(f"Dikin: {error}") from error
        if verbose:
            table.flush()
            print(f"\n{result.status} after {result.iterations} iterations (job {result.job_id})")
            for warning in result.warnings:
                print(f"Warning: {harmless(warning)}")
        return result

    def _client(self) -> Client:
        """One kept on this object would stop the problem being pickled."""
        http = self._options.get("http_client") or shared_http(self._url)
        return Client(self._url, self._api_key, **self._options | {"http_client": http})

    def _solve(
        self, data: dict[str, Any], settings: dict[str, Any], warm_start: bool, cache: Any
    ) -> Result:
        client, problem, result = self._client(), _standard_form(data), None
        cache = {} if cache is None else cache
        key = (
            self._url,
            len(problem["c"]),
            len(problem["b"]),
            data[_ROWS].rotation.partners.tobytes(),
        )
        last_key, last_job = cache.get(self.name(), (None, None))
        is_free = (
            settings.get("method") in (None, "hsd")
            # A start that is given up would have spent iterations that a cold solve needs.
            and settings.get("max_iterations") is None
            and not {"start", "idempotency_key"} & settings.keys()
        )
        if warm_start and is_free and key == last_key:
            with suppress(NotFoundError, InputError):  # that job is gone, or the service is older
                result = client.solve(problem, start=last_job, **settings)
        if result is None:
            result = client.solve(problem, **settings)
        cache[self.name()] = key if result.status == "optimal" else None, result.job_id
        return result

    def sweep(
        self, problem: Problem, values: Mapping[Parameter, Iterable[Any]], **options: Any
    ) -> list["Case"]:
        """Solve the problem as one batch: case k gives each parameter the kth of its values.

        Keywords are those of `Client.solve_batch`. The parameters get their own values back, and
        the variables are left with those of the last case.
        """
        compiled = self._compiled(problem, values)
        if not compiled:
            return []
        _rotate_alike([data[_ROWS] for data, _, _ in compiled])
        forms = [_standard_form(data) for data, _, _ in compiled]
        settings = self._settings | options
        try:
            cases = [_differences(forms[0], form) for form in forms]
            results = self._client().solve_batch(forms[0], cases, **settings)
        except DikinError as error:
            raise SolverError(f"Dikin: {error}") from error
        pairs = zip(results, compiled, strict=True)
        return [Case(problem, result, chain, inverse) for result, (_, chain, inverse) in pairs]

    def _compiled(self, problem: Problem, values: Mapping[Parameter, Iterable[Any]]) -> list[Any]:
        own, columns = {p.id for p in problem.parameters()}, [*map(list, values.values())]
        if strangers := [p for p in values if getattr(p, "id", None) not in own]:
            raise ValueError(f"{strangers[0]} is not a parameter of this problem")
        if len({len(column) for column in columns}) > 1:
            raise ValueError("each parameter needs as many values as the others")
        before, compiled = [parameter.value for parameter in values], []
        try:
            for row in zip(*columns, strict=True):
                for parameter, value in zip(values, row, strict=True):
                    parameter.value = value
                compiled.append(problem.get_problem_data(self))
        finally:
            for parameter, value in zip(values, before, strict=True):
                parameter.value = value
        return compiled

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        result, status = solution, _STATUSES.get(solution.status)
        on_face = result.status == "stalled" and "on_face" in result.errors
        if on_face:  # x is optimal, but there are no multipliers to prove it
            status = keys.OPTIMAL_INACCURATE
        has_point = result.x is not None and result.objective is not None
        if status is None or (status in keys.SOLUTION_PRESENT and not has_point):
            raise SolverError(
                f"Dikin ended with the status {result.status} after {result.iterations} "
                f"iterations (job {result.job_id}). Solve with verbose=True to see them."
                + "".join(f" {warning}" for warning in result.warnings)
            )
        statistics = {
            keys.SOLVE_TIME: result.solve_seconds,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        duals, rows = {}, inverse_data[_ROWS]
        if result.z is not None and not on_face:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = get_dual_values(rows.rotation.dual(result.z), extract_dual_value, constraints)
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, statistics, duals)
        value = result.objective + inverse_data[keys.OFFSET]
        x = result.x
        if status != keys.USER_LIMIT and x is not None and result.s is not None:
            s = rows.rotation.slack(result.s)
            x = inside_domains(rows.A, rows.b, rows.rotation.dims, x, s, keep_zeros=on_face)
        return Solution(status, value, {inverse_data[self.VAR_ID]: x}, duals, statistics)


class Case:
    """One case of a sweep. `case[x]` is a variable's value, and `case[constraint]` its dual value.

    `status` and `value` are CVXPY's. After an error, the status is `solver_error`, and `error` says
    why. `result` is Dikin's own.
    """

    def __init__(self, problem: Problem, result: Result, chain: Any, inverse_data: Any) -> None:
        self.result, self.error = result, result.error
        self.status, self.value = keys.SOLVER_ERROR, None
        self._values: dict[int, Any] = {}
        if self.error is not None:
            return
        try:
            solution = chain.invert(result, inverse_data)
        except SolverError as error:
            self.error = str(error)
            return
        problem.unpack(solution)
        self.status, self.value = solution.status, solution.opt_val
        self._values |= {variable.id: variable.value for variable in problem.variables()}
        self._values |= {constraint.id: constraint.dual_value for constraint in problem.constraints}

    def __getitem__(self, item: Any) -> Any:
        return None if self.error else self._values[item.id]

    def __repr__(self) -> str:
        return f"Case(status={self.status!r}, value={self.value!r})"


def _rotate_alike(cases: list[_Rows]) -> None:
    """A batch has one list of cones, and a parameter of 0 can hide that one is rotated."""
    if all(case.rotation.dims.soc == cases[0].rotation.dims.soc for case in cases):
        partners = np.max([case.rotation.partners for case in cases], axis=0)
        for case in cases:
            case.rotation = Rotation(case.rotation.dims, partners)


def _differences(base: dict[str, Any], form: dict[str, Any]) -> dict[str, Any]:
    if form["cones"] != base["cones"] or len(form["c"]) != len(base["c"]):
        raise ValueError("the problem's cones change with its parameters; solve the cases singly")
    return {k: form[k] for k in ("c", "b", "A", "P") if k in form and not _same(base[k], form[k])}


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return all(np.array_equal(a[k], b[k]) for k in a)
    if not sp.issparse(a):
        return np.array_equal(a, b)
    a, b = a.tocsc(), b.tocsc()
    return all(np.array_equal(getattr(a, k), getattr(b, k)) for k in ("indptr", "indices", "data"))


def _standard_form(data: dict[str, Any]) -> dict[str, Any]:
    rotation = data[_ROWS].rotation
    runs = groupby(_cones(rotation.dims, rotation.partners.tolist()))
    problem = {
        "c": data[keys.C],
        "A": rotation.matrix(data[keys.A]),
        "b": rotation.vector(data[keys.B]),
        "cones": [cone | {"count": sum(1 for _ in run)} for cone, run in runs],
    }
    if not len(data[keys.C]):
        # All variables have size 0. A problem needs one, and the constraints still need a verdict.
        return problem | {"c": [0.0], "A": sp.csc_array((len(data[keys.B]), 1))}
    if (P := data.get(keys.P)) is not None:
        P = P.tocsc()
        # CVXPY lets a slightly asymmetric one through.
        problem["P"] = _upper(P if _same(P, P.T) else ((P + P.T) / 2).tocsc())
    return problem


def _upper(P: Any) -> dict[str, Any]:
    cols = np.arange(P.shape[1]).repeat(np.diff(P.indptr))
    kept = P.indices <= cols
    return {"rows": P.indices[kept], "cols": cols[kept], "values": P.data[kept]}


def _cones(dims: Any, partners: list[int]) -> Iterator[dict[str, Any]]:
    """In the order of CVXPY's rows."""
    yield {"type": "zero", "dim": dims.zero}
    yield {"type": "nonneg", "dim": dims.nonneg}
    for dim, partner in zip(dims.soc, partners, strict=True):
        yield {"type": "rsoc" if partner else "soc", "dim": dim}
    yield from ({"type": "psd", "order": order} for order in dims.psd)
    yield from ({"type": "exp"} for _ in range(dims.exp))
    yield from ({"type": "pow", "alpha": alpha} for alpha in dims.p3d)
    for weights in dims.pnd:  # CVXPY lets their sum miss 1 by a millionth
        alpha = (np.array(weights) / np.sum(weights)).tolist()
        yield {"type": "genpow", "alpha": alpha, "dim": len(alpha) + 1}
