"""Stored records as the API shows them. Vectors are spliced in as text, never parsed."""

from typing import Any

import orjson
from fastapi import Response
from orjson import Fragment

from solver.settings import RULES
from worker.store import Job, StoredResult


def dumps(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_UTC_Z)


def respond(value: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    body = value if isinstance(value, bytes) else dumps(value)
    return Response(body, status, headers, "application/json")


def job_view(job: Job, result: StoredResult | None = None) -> dict[str, Any]:
    summary = orjson.loads(job.summary) if job.summary else {}
    view = {
        "id": job.id,
        "state": job.state,
        "name": job.name,
        "created_at": job.created_at,
        "started_at": job.started_at,
        "finished_at": job.finished_at,
        "priority": job.priority,
        "position": job.position,
        "size": job.size,
        "stored_bytes": job.stored_bytes,
        "stop_requested": job.stop_requested,
        "attempts": job.attempts,
        "settings": {name: value for name, value in job.settings.items() if name in RULES},
        "progress": job.progress and Fragment(job.progress),
        "status": summary.get("status"),
        "objective": summary.get("objective"),
        "objective_value": summary.get("objective_value"),
        "error": job.error,
    }
    return view if result is None else view | {"result": Fragment(result_json(result))}


def result_json(result: StoredResult) -> bytes:
    return result.json()


def certificate_view(job: Job, result: StoredResult) -> dict[str, Any]:
    summary, proof = orjson.loads(result.summary), result.proof()
    return {
        "version": 1,
        "status": summary["status"],
        "tolerance": job.settings["tolerance"],
        "objective": summary["objective"],
        "dual_objective": summary["dual_objective"],
        "errors": summary["errors"],
        "problem_sha256": job.problem_sha256,
        "x": Fragment(result.x),
        "s": Fragment(result.s),
        "z": Fragment(result.z),
        **({"proof": proof} if proof else {}),
    }
