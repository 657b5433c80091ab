"""The CVXPY backend: `problem.solve(solver="DIKIN")`, or `solver=Dikin(url)`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import __version__, _in_process
from ._client import Client
from ._connection import shared_http
from ._domains import inside_domains
from ._errors import DikinError, InputError, NotFoundError
from ._records import Result
from ._rotated import Rotation
from ._text import IterateTable, harmless
from ._usual_options import translated

try:
    import cvxpy.settings as keys
    from cvxpy import Parameter, Problem
    from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, PowConeND, SvecPSD, Zero
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
    from cvxpy.utilities.psd_utils import TriangleKind

    from ._constants import lost_digits
    from ._remarks import being_solved, ending, failure, name_conflict, warn
    from ._repairs import name_repair, with_row_weights
    from ._smooth import BACKEND, STATUSES, Smooth, statistics_of
    from ._tensors import in_cone_order, numbers_of
except ImportError as error:
    raise ImportError(
        f"dikin.cvxpy needs CVXPY 1.9 or later, which the extra `cvxpy` installs ({error})"
    ) from error

__all__ = ["Case", "Dikin"]

_ROWS = "dikin_rows"
_TOLERANCE, _DIGITS = 1e-8, 100  # an objective is due to this many tolerances


@dataclass
class _Rows:
    """CVXPY's constraints, and how they are posted. Its data and its inverse data share this."""

    A: Any
    b: np.ndarray
    rotation: Rotation
    offset: float
    columns: dict[int, int]  # the first of each variable
    constraints: list[Any]  # in the order of their rows
    lost: np.ndarray | None = None  # what rounding took from b
    doubt: np.ndarray | None = None  # and what more it may have taken
    tolerance: float = _TOLERANCE


class Dikin(ConicSolver):
    """Solves CVXPY's problems on the service at `url` or `DIKIN_URL`, or else in this process.

    Keywords here and in `problem.solve` are those of `Client.solve`, such as `tolerance`. Give
    `method` here, since `problem.solve` takes that keyword for its own.
    """

    MIP_CAPABLE = False
    SUPPORTED_CONSTRAINTS: Any = (Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D, PowConeND)
    EXP_CONE_ORDER: Any = (0, 1, 2)
    PSD_TRIANGLE_KIND: Any = TriangleKind.UPPER
    PSD_SQRT2_SCALING: Any = True

    def __init__(self, url: str | None = None, api_key: str | None = None, **settings: Any) -> None:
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
        """The solver is loaded by the first solve that runs in this process."""

    def lower(self) -> "Dikin":
        """Under `nlp=True`, CVXPY takes a solver for a name, and looks this up as a variant."""
        variants: Any = defines.NLP_SOLVER_VARIANTS
        variants[self] = self.name(), {BACKEND: self}
        return self

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return f"@misc{{dikin,\n  title = {{Dikin}},\n  note = {{Version {__version__}}}\n}}"

    def apply(self, problem: Any) -> tuple[Any, Any]:
        problem = problem if problem.formatted else in_cone_order(problem)
        problem, data, inverse_data = self._prepare_data_and_inv_data(problem)
        c, inverse_data[keys.OFFSET], A, b, P = numbers_of(problem)
        data |= {keys.C: c, keys.A: A, keys.B: b} | ({} if P is None else {keys.P: P})
        data |= {keys.LOWER_BOUNDS: problem.lower_bounds, keys.UPPER_BOUNDS: problem.upper_bounds}
        rotation = Rotation.of(A, data[self.DIMS])
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        offset = float(inverse_data[keys.OFFSET])
        rows = _Rows(A, b, rotation, offset, problem.var_id_to_col, constraints)
        first = rotation.dims.zero + rotation.dims.nonneg
        if digits := lost_digits(problem.constr_map[SOC], rows.b, *rotation.rows, first):
            rows.lost, rows.doubt = digits
        data[_ROWS] = inverse_data[_ROWS] = rows
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: Any = None,
    ) -> Result:
        cache = {} if solver_cache is None else solver_cache
        return self._reported(
            solver_opts or {}, verbose, partial(self._solve, data, warm_start, cache)
        )

    def _settings_with(self, options: Mapping[str, Any]) -> dict[str, Any]:
        (own, unused), (given, ignored) = translated(self._settings), translated(options)
        if names := ", ".join(unused + ignored):
            warn([f"Options of other solvers are ignored: {names}."])
        return own | given

    def _reported(
        self, options: Mapping[str, Any], verbose: bool, solve: Callable[[dict[str, Any]], Result]
    ) -> Result:
        settings = self._settings_with(options)
        table = IterateTable(partial(print, flush=True))
        if verbose:
            settings.setdefault("on_iterate", table.add)
        try:
            result = solve(settings)
        except DikinError as error:
            raise SolverError(f"Dikin: {error}") from error
        if verbose:
            table.flush()
            print(f"\n{ending(result)}")
            for warning in result.warnings:
                print(f"Warning: {harmless(warning)}")
        return result

    def _client(self) -> Client | None:
        """None for this process. One kept on this object would stop the problem being pickled."""
        if not (url := self._url or os.environ.get("DIKIN_URL")):
            return None
        key = self._api_key or (None if self._url else os.environ.get("DIKIN_API_KEY"))
        http = self._options.get("http_client") or shared_http(url)
        return Client(url, key, **self._options | {"http_client": http})

    def _solve_model(self, model: dict[str, Any], settings: dict[str, Any]) -> Result:
        return (self._client() or _in_process).solve(model, **settings)

    def _solve(
        self, data: dict[str, Any], warm_start: bool, cache: Any, settings: dict[str, Any]
    ) -> Result:
        client, problem, rows, result = self._client(), _standard_form(data), data[_ROWS], None
        if _asks_repair(settings):
            settings = with_row_weights(settings, *being_solved()[:2], rows.constraints)
        shape = len(problem["c"]), len(problem["b"])
        key = client and client.url, shape, rows.rotation.partners.tobytes()
        last_key, last = cache.get(self.name(), (None, None))
        is_warm = (
            warm_start
            and key == last_key
            and settings.get("method") in (None, "hsd")
            # A start that is given up would have spent iterations that a cold solve needs.
            and settings.get("max_iterations") is None
            and not {"start", "idempotency_key"} & settings.keys()
        )
        if client is None:
            last = last if is_warm else _in_process.Series()
            result = last.solve(problem, settings)
        else:
            if is_warm:
                with suppress(NotFoundError, InputError):  # the job is gone, or the service older
                    result = client.solve(problem, start=last, **settings)
            if result is None:
                result = client.solve(problem, **settings)
            last = result.job_id
        cache[self.name()] = key if result.status == "optimal" else None, last
        rows.tolerance = float(settings.get("tolerance") or _TOLERANCE)
        if _status(result) is None and "diagnosis" not in result:
            return self._diagnosed(problem, settings, result)
        return result

    def _diagnosed(
        self, problem: dict[str, Any], settings: dict[str, Any], result: Result
    ) -> Result:
        """A failed result, with the diagnosis of a second run if that gives one."""
        limits = {name: settings.get(name) for name in ("tolerance", "time_limit", "timeout")}
        with suppress(DikinError):
            second = self._solve_model(problem, limits | {"diagnose": True})
            return Result({**result, "diagnosis": second.get("diagnosis")}, result.job_id)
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
        settings = self._settings_with(options)
        if _asks_repair(settings):
            data, chain, _ = compiled[0]
            settings = with_row_weights(settings, problem, chain, data[_ROWS].constraints)
        solver = self._client() or _in_process.Series()
        try:
            cases = [_differences(forms[0], form) for form in forms]
            results = solver.solve_batch(forms[0], cases, **settings)
        except DikinError as error:
            raise SolverError(f"Dikin: {error}") from error
        for data, _, _ in compiled:
            data[_ROWS].tolerance = float(settings.get("tolerance") or _TOLERANCE)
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
        result, rows = solution, inverse_data[_ROWS]
        if (status := _status(result)) is None:
            raise failure(result)
        warn(result.warnings)
        statistics, duals, on_face = statistics_of(result), {}, result.status == "stalled"
        if result.z is not None and not on_face:
            z = rows.rotation.dual(result.z)
            duals = get_dual_values(z, extract_dual_value, rows.constraints)
            if status == keys.OPTIMAL and (doubts := _doubts(result, rows, z)):
                status = keys.OPTIMAL_INACCURATE
                warn(doubts)
        if status == keys.INFEASIBLE:
            name_conflict(result, rows.constraints, rows.A, rows.columns)
            name_repair(result, rows.constraints)
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, statistics, duals)
        value = result.objective + (rows.offset - _posted(rows.offset))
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


def _asks_repair(settings: Mapping[str, Any]) -> bool:
    return bool(settings.get("repair")) or settings.get("repair_weights") is not None


def _status(result: Result) -> str | None:
    """CVXPY's, or None for a failure."""
    status = STATUSES.get(result.status)
    if result.status == "stalled" and "on_face" in result.errors:
        status = keys.OPTIMAL_INACCURATE  # x is optimal, but there are no multipliers to prove it
    has_point = result.x is not None and result.objective is not None
    return status if has_point or status not in keys.SOLUTION_PRESENT else None


def _doubts(result: Result, rows: _Rows, z: np.ndarray) -> list[str]:
    """Whether the digits that b has lost for good could spoil the objective."""
    if rows.doubt is None or result.objective is None:
        return []
    error, allowed = np.abs(z) @ rows.doubt, _DIGITS * rows.tolerance * abs(result.objective)
    if error <= max(allowed, result.objective_error or 0.0):
        return []
    return [
        "CVXPY rounded the constants of a cone whose two sides differ widely in size, so the "
        f"objective may be off by {error:.1e}. Choose units that bring the sides closer."
    ]


def _posted(offset: float) -> float:
    """CVXPY allows an infinite one."""
    return offset if abs(offset) < np.inf else 0.0


def _rotate_alike(cases: list[_Rows]) -> None:
    """A batch has one list of cones, and a parameter of 0 can hide that one is rotated."""
    if all(case.rotation.dims.soc == cases[0].rotation.dims.soc for case in cases):
        partners = np.max([case.rotation.partners for case in cases], axis=0)
        for case in cases:
            case.rotation = Rotation(case.rotation.dims, partners)


def _differences(base: dict[str, Any], form: dict[str, Any]) -> dict[str, Any]:
    if form["cones"] != base["cones"] or len(form["c"]) != len(base["c"]):
        raise ValueError("the problem's cones change with its parameters; solve the cases singly")
    return {
        k: form[k]
        for k in ("c", "b", "A", "P", "offset")
        if k in form and not _same(base[k], form[k])
    }


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return all(np.array_equal(a[k], b[k]) for k in a)
    if not sp.issparse(a):
        return np.array_equal(a, b)
    return _same_arrays(a.tocsc(), b.tocsc())


def _same_arrays(a: Any, b: Any) -> bool:
    return all(np.array_equal(getattr(a, k), getattr(b, k)) for k in ("indptr", "indices", "data"))


def _standard_form(data: dict[str, Any]) -> dict[str, Any]:
    rows, rotation = data[_ROWS], data[_ROWS].rotation
    b = rotation.vector(rows.b)
    runs = groupby(_cones(rotation.dims, rotation.partners.tolist()))
    problem = {
        "c": data[keys.C],
        "A": rotation.matrix(data[keys.A]),
        "b": b if rows.lost is None else b + rotation.vector(rows.lost),
        "offset": _posted(rows.offset),
        "cones": [cone | {"count": sum(1 for _ in run)} for cone, run in runs],
    }
    if not len(data[keys.C]):
        # All variables have size 0. A problem needs one, and the constraints still need a verdict.
        return problem | {"c": [0.0], "A": sp.csc_array((len(data[keys.B]), 1))}
    if (P := data.get(keys.P)) is not None:
        # CVXPY lets a slightly asymmetric one through. By rows, P has the arrays of Pᵀ.
        problem["P"] = _upper(P if _same_arrays(P, P.tocsr()) else ((P + P.T) / 2).tocsc())
    return problem


def _upper(P: Any) -> dict[str, Any]:
    cols = np.arange(P.shape[1]).repeat(np.diff(P.indptr))
    kept = P.indices <= cols
    return {"rows": P.indices[kept], "cols": cols[kept], "values": P.data[kept]}


def _cones(dims: Any, partners: list[int]) -> Iterator[dict[str, Any]]:
    """In the order of CVXPY's rows."""
    for kind, dim in (("zero", dims.zero), ("nonneg", dims.nonneg)):
        if dim:
            yield {"type": kind, "dim": dim}
    for dim, partner in zip(dims.soc, partners, strict=True):
        yield {"type": "rsoc" if partner else "soc", "dim": dim}
    yield from ({"type": "psd", "order": order} for order in dims.psd)
    yield from ({"type": "exp"} for _ in range(dims.exp))
    yield from ({"type": "pow", "alpha": alpha} for alpha in dims.p3d)
    for weights in dims.pnd:  # CVXPY lets their sum miss 1 by a millionth
        alpha = (np.array(weights) / np.sum(weights)).tolist()
        yield {"type": "genpow", "alpha": alpha, "dim": len(alpha) + 1}


def _register() -> None:
    """Last in each of CVXPY's lists, so that its own choice of a solver stays as it was."""
    backend = Dikin()
    name = backend.name()
    defines.SOLVER_MAP_CONIC[name], defines.SOLVER_MAP_NLP[name] = backend, Smooth(backend)
    for names in (
        defines.CONIC_SOLVERS,
        defines.NLP_SOLVERS,
        defines.INSTALLED_SOLVERS,
        defines.INSTALLED_CONIC_SOLVERS,
    ):
        if name not in names:
            names.append(name)


_register()
