"""The parts of the OpenAPI document that FastAPI cannot derive, because we read bodies raw."""

import json
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from solver.formats import FORMATS
from worker.store.records import MAX_PRIORITY

from .schemas.batches import BatchRequest
from .schemas.jobs import PROBLEM_KINDS, Error, VerifyRequest
from .schemas.problem import SettingsSchema

_REFERENCE = "#/components/schemas/{model}"
_FILE = {"type": "string", "format": "binary"}


def reference(model: type) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def example_problems() -> dict[str, dict[str, Any]]:
    """The JSON files of examples/, which a wheel carries inside this package."""
    package = Path(__file__).resolve().parent
    folder = (
        package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
    )
    return {file.stem: json.loads(file.read_bytes()) for file in sorted(folder.glob("*.json"))}


def _query(name: str, schema: dict[str, Any]) -> dict[str, Any]:
    """No default is stated: "Try it out" would send it, and override the body's setting."""
    kinds = [kind for kind in schema.get("anyOf", [schema]) if kind.get("type") != "null"]
    plain = kinds[0] if len(kinds) == 1 else {"anyOf": kinds}
    # Swagger UI would send each field as a parameter; we read JSON text.
    if any("$ref" in kind or kind.get("type") == "object" for kind in kinds):
        plain = {"type": "string"}
    default = schema.get("default")
    note = "" if default is None else f" By default {json.dumps(default)}."
    return {
        "name": name,
        "in": "query",
        "description": schema.get("description", "") + note,
        "schema": {k: v for k, v in plain.items() if k not in ("default", "description", "title")},
    }


def submission() -> dict[str, Any]:
    query = {
        "format": {"type": "string", "enum": [*FORMATS], "description": "By default, detected."},
        "name": {"type": "string", "description": "A label, in place of the problem's own."},
        "priority": {
            "type": "integer",
            "minimum": -MAX_PRIORITY,
            "maximum": MAX_PRIORITY,
            "default": 0,
            "description": "Among your own jobs, a higher one starts first.",
        },
        **SettingsSchema.model_json_schema(ref_template=_REFERENCE)["properties"],
    }
    query["start"]["description"] += " For a job, also the id of one whose answer to start from."
    examples = {
        key: {"summary": f"{key}: {problem.get('name', '')}", "value": problem}
        for key, problem in example_problems().items()
    }
    kinds = {"anyOf": [reference(kind) for kind in PROBLEM_KINDS]}
    form = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
    return {
        "parameters": [_query(name, schema) for name, schema in query.items()],
        "requestBody": {
            "required": True,
            "content": {
                "application/json": {"schema": kinds, "examples": examples},
                "multipart/form-data": {"schema": form},
                "application/octet-stream": {"schema": _FILE},
            },
        },
    }


def batch() -> dict[str, Any]:
    example = {
        "problem": {"c": [1], "A": [[-1]], "b": [-2], "cones": [{"type": "nonneg", "dim": 1}]},
        "cases": [{"b": [-3]}, {"c": [2]}],
    }
    content = {"application/json": {"schema": reference(BatchRequest), "example": example}}
    parameters = [each for each in submission()["parameters"] if each["name"] != "format"]
    return {"parameters": parameters, "requestBody": {"required": True, "content": content}}


def verification() -> dict[str, Any]:
    example = {
        "problem": {"c": [1], "A": [[-1]], "b": [-2], "cones": [{"type": "nonneg", "dim": 1}]},
        "certificate": {"status": "optimal", "x": [2], "s": [0], "z": [1]},
    }
    content = {"application/json": {"schema": reference(VerifyRequest), "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def complete(app: FastAPI) -> None:
    derive = app.openapi

    def document() -> dict[str, Any]:
        result = derive()
        components = result["components"]
        if "securitySchemes" not in components:
            _, extra = models_json_schema(
                [
                    (Error, "validation"),
                    (VerifyRequest, "validation"),
                    (BatchRequest, "validation"),
                ],
                ref_template=_REFERENCE,
            )
            components["schemas"] |= extra["$defs"]
            components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
            for operations in result["paths"].values():
                for operation in operations.values():
                    guarded = "401" in operation["responses"]
                    operation["security"] = [{"key": []}, {}] if guarded else []
        return result

    app.openapi = document  # type: ignore[method-assign]
