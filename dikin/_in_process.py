"""Solving in the user's own process, with the client's answers and errors.

The packages `worker` and `service` import `solver` by that name, so nothing here may use them.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import orjson

from ._bodies import Problem, _ready, dumps, read_file
from ._errors import DikinError, InputError, JobFailedError, LimitError, WaitTimeoutError
from ._own_packages import solver_module
from ._records import Iterate, Result

_OF_THE_QUEUE = ("name", "priority", "idempotency_key", "keep_jobs")
_NUMERIC = ("c", "b", "A", "P")
_LOADING_SHARE = 0.05  # of a time limit


@cache
def core() -> Any:
    """What is used of the solver. A service's limits protect it; here the machine is the limit."""
    try:
        api, limits = solver_module("api"), solver_module("validation.limits")
        from . import _compiling
    except ModuleNotFoundError as error:
        raise DikinError(
            f"solving in this process needs {error.name}, which is not installed; "
            "install Dikin with its dependencies, or use a service's URL"
        ) from error
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    memory = int(min(physical, solver_module("runtime.cgroups").memory_limit()))
    most = limits.UNLIMITED
    return SimpleNamespace(
        api=api,
        compiling=_compiling,
        errors=solver_module("errors"),
        from_document=solver_module("formats.json.problem").from_document,
        limits=limits.Limits(
            max_bytes=memory // 4,
            max_variables=most.max_variables,
            max_rows=min(memory // 200, most.max_rows),
        ),
        solve_memory=memory * 3 // 4,
    )


@contextmanager
def client_errors(prefix: str = "", past_limit: type[DikinError] = LimitError) -> Iterator[None]:
    errors = core().errors
    try:
        yield
    except errors.LimitError as error:
        raise past_limit(f"{prefix}{error}") from None
    except errors.InputError as error:
        raise InputError(f"{prefix}{error}") from None
    except MemoryError:
        raise JobFailedError("this machine ran out of memory") from None


def solve(
    problem: Problem,
    *,
    on_iterate: Callable[[Iterate], object] | None = None,
    timeout: float | None = None,
    format: str | None = None,
    **settings: Any,
) -> Result:
    """Solve a dict, a path, bytes or an open file in this process, as `Client.solve` would."""
    given = _settings(settings)
    with client_errors():
        if isinstance(problem, Mapping) and format in (None, "json") and _is_conic(problem):
            ready = _ready(problem, "")
            numeric = {name: ready.pop(name) for name in _NUMERIC if name in ready}
            compiled = _compiled(_json(ready) | numeric, given)
        else:
            data = dumps(problem) if isinstance(problem, Mapping) else read_file(problem)[1]
            compiled = core().api._prepare(data, format, given, core().limits)
    return _run(*compiled, on_iterate, _heartbeat(timeout), None)


class Series:
    """Solves documents that need no conversion, each from the optimum of the one before."""

    def __init__(self) -> None:
        self._series: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        """CVXPY's problems may be pickled with their solver's cache, and a factor cannot be."""
        return Series, ()

    def _started(self, warm: bool) -> Any:
        if self._series is None or not warm:
            self._series = solver_module("driver.series").Series()
        return self._series

    def solve(self, document: dict[str, Any], options: Mapping[str, Any]) -> Result:
        given = dict(options)
        on_iterate, heartbeat = (
            given.pop("on_iterate", None),
            _heartbeat(given.pop("timeout", None)),
        )
        with client_errors():
            compiled = _compiled(document, _settings(given))
        return _run(*compiled, on_iterate, heartbeat, self._started(True))

    def solve_batch(
        self, document: dict[str, Any], cases: Iterable[Mapping[str, Any]], **options: Any
    ) -> list[Result]:
        heartbeat = _heartbeat(options.pop("timeout", None))
        warm = options.pop("warm_start", None) is not False
        with client_errors():
            base, settings = _compiled(document, _settings(options))
        varied, limits, results = solver_module("models.cases").varied, core().limits, []
        for position, case in enumerate(cases):
            try:
                with client_errors():
                    model = varied(base, case, limits, None)
                    model, own = core().api._compile(model, settings, limits)
                result = _run(model, own, None, heartbeat, self._started(warm))
            except (InputError, JobFailedError) as error:
                result = Result({"error": str(error)})
            results.append(Result({"case": position, **result._fields}))
        return results


def _is_conic(problem: Mapping[str, Any]) -> bool:
    return "c" in problem and problem.get("kind") in (None, "conic")


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {k: v for k, v in options.items() if v is not None and k not in _OF_THE_QUEUE}
    if isinstance(start := given.get("start"), Result):
        is_nonlinear = start.s is None and start.x is not None and start.z is not None
        given["start"] = {name: start.get(name) for name in ("x" if is_nonlinear else "xsz")}
    return orjson.loads(dumps(given)) if given else given


def _compiled(document: dict[str, Any], given: dict[str, Any]) -> tuple[Any, Any]:
    own = document.get("settings")
    if given and isinstance(own, dict | None):
        document = document | {"settings": (own or {}) | given}
    solver = core()
    model = solver.from_document(document, solver.limits)
    return solver.api._compile(model, solver.api.make_settings(model.settings), solver.limits)


def _heartbeat(timeout: float | None) -> Callable[[], None] | None:
    if timeout is None:
        return None
    loading = core().compiling.loading_seconds
    deadline = time.monotonic() - loading() + timeout

    def check() -> None:
        if time.monotonic() - loading() >= deadline:
            raise WaitTimeoutError(f"the solve did not end within {timeout:g} s")

    return check


def _run(
    model: Any,
    settings: Any,
    on_iterate: Callable[[Iterate], object] | None,
    heartbeat: Callable[[], None] | None,
    series: Any,
) -> Result:
    solver = core()
    solver.compiling.watch()

    def report(iterate: Any) -> None:
        assert on_iterate is not None
        own = {field.name: getattr(iterate, field.name) for field in fields(iterate)}
        vectors = {name: v for name in "xsz" if (v := own.pop(name)) is not None}
        extra = own.pop("extra")
        on_iterate(Iterate(_json(own | extra | vectors)))

    while True:
        before = solver.compiling.loading_seconds()
        with client_errors(past_limit=JobFailedError):
            result, answer = solver.api._answer(
                model,
                settings,
                lambda _: None,
                on_iterate=report if on_iterate else None,
                heartbeat=heartbeat,
                memory_limit=solver.solve_memory,
                series=series,
            )
        loading = solver.compiling.loading_seconds() - before
        # A limit is for solving. If it went on kernels, the next run has them at hand.
        if result.reason != "time_limit" or loading <= _LOADING_SHARE * settings.time_limit:
            return result_record(result, answer)


def result_record(result: Any, answer: dict[str, Any]) -> Result:
    own = dict(vars(result))
    del own["extra"]
    vectors = {name: own.pop(name) for name in "xsz"}
    own |= {"objective_value": result.objective} | answer
    witness = own.pop("witness", None)
    record = Result(_json(own) | vectors)
    record._witness = witness
    return record


def _json(value: Any) -> Any:
    """Plain values, with None for a number that is not finite."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
    return orjson.loads(orjson.dumps(value, lambda each: np.asarray(each).tolist(), options))
