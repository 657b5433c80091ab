"""Solving and verifying in this process, with the same answers as the service gives."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import orjson

from solver.api import _answer, _prepare, warm_up
from solver.fields import vector
from solver.formats import read
from solver.formats.json.problem import sha256_of, to_json
from solver.formats.json.text import load_json
from solver.models.as_written import broken_row
from worker.encoding import TraceBuffer, dumps

from ._errors import JobFailedError
from ._in_process import client_errors, core, result_record
from ._records import Certificate, Iterate, Result, Verdict

_LIMITS = core().limits
_CLAIM = ("status", "objective", "dual_objective", "errors", "x", "s", "z")


class LocalSolve:
    def __init__(self, data: bytes, format: str | None, settings: Mapping[str, Any]) -> None:
        with client_errors():
            self._model, self._settings = _prepare(data, format, settings, _LIMITS)
        self.load_seconds = 0.0

    def run(self, on_iterate: Callable[[Iterate], object]) -> Result:
        begun = time.perf_counter()
        import solver.driver.driver  # here, so that its import counts as loading
        from solver.runtime.loading import LoadingTimer

        trace, loading = TraceBuffer(0), LoadingTimer()

        def report(iterate: solver.Iterate) -> None:
            trace.add(replace(iterate, seconds=iterate.seconds - loading.seconds(iterate.seconds)))
            on_iterate(Iterate(orjson.loads(trace.progress)))

        def on_solved(result: solver.Result) -> None:
            self.load_seconds += loading.seconds()
            solving = loading.seconds(result.solve_seconds)
            result.solve_seconds -= solving
            if "explain_seconds" in result.extra:
                explaining = result.extra["explain_seconds"] - (loading.seconds() - solving)
                result.extra["explain_seconds"] = max(explaining, 0.0)

        if self._settings.time_limit is not None:
            warm_up()  # else loading the kernels would count against the limit
        memory = core().solve_memory
        self.load_seconds = time.perf_counter() - begun
        with client_errors(past_limit=JobFailedError), loading:
            result, answer = _answer(
                self._model, self._settings, on_solved, on_iterate=report, memory_limit=memory
            )
        return result_record(result, answer)

    def certificate(self, result: Result) -> Certificate:
        digest = sha256_of(self._model.problem)
        about = {"version": 1, "tolerance": self._settings.tolerance, "problem_sha256": digest}
        claim = {name: result[name] for name in _CLAIM}
        if result.proof is not None:
            claim["proof"] = result.proof | {"witness": orjson.loads(dumps(result._witness))}
        return Certificate(about | claim)


class LocalModel:
    """A problem whose certificate is to be verified, here or by a service."""

    def __init__(self, data: bytes, format: str | None, name: str, relax: bool | None) -> None:
        with client_errors(f"{name}: "):
            self._model = read(data, format=format, limits=_LIMITS, relax_integrality=relax)
            self.standard_form = orjson.loads(to_json(self._model.problem))

    def as_written(self, verdict: Verdict, certificate: Mapping[str, Any]) -> Verdict:
        """The verdict on the standard form, unless a quadratic row of the file refutes it."""
        if not verdict.valid or verdict.objective is None:
            return verdict
        x, z = (vector(certificate[name], f"certificate.{name}") for name in "xz")
        reason = broken_row(self._model, verdict.status, x, z, verdict.tolerance)
        return Verdict({**verdict, "valid": False, "reason": reason}) if reason else verdict


def claim(data: bytes, name: str) -> Any:
    """A certificate or a result, which may still be inside the job that curl was given."""
    with client_errors(f"{name}: "):
        document = load_json(data, _LIMITS)
    in_job = isinstance(document, dict) and isinstance(document.get("result"), dict)
    if not in_job:
        return document
    settings = document.get("settings")
    tolerance = settings.get("tolerance") if isinstance(settings, dict) else None
    return {"tolerance": tolerance} | document["result"]


def verify(problem: Any, certificate: Any, *, tolerance: float | None) -> Verdict:
    from service.verification import verify_document

    document = {"problem": problem, "certificate": certificate, "tolerance": tolerance}
    with client_errors():
        return Verdict(orjson.loads(dumps(verify_document(document, _LIMITS))))
