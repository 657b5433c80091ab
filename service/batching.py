"""Check a posted batch, and put it in the form to store. The workers check its cases."""

import hashlib
from collections.abc import Mapping
from typing import Any

from solver import InputError, LimitError, Problem, fields
from solver.api import _compile
from solver.formats import Limits
from solver.formats.archives import unpack
from solver.formats.binary import dump_model, load_model
from solver.formats.integers import Integers
from solver.formats.json.array_form import is_array_form
from solver.formats.json.problem import from_document
from solver.formats.json.text import load_json
from solver.formats.reading import warn_of_guessed_names
from solver.formats.text import encoding_is_guessed
from solver.models import AnyModel
from solver.models.cases import SELF_CONTAINED
from solver.settings import RULES, leaves_choice, restored_settings, stored_settings
from solver.validation import make_settings
from solver.validation.settings import given_settings
from worker.cases import MAX_NAME, chunk_sizes, chunks_of, dump_case, with_document
from worker.queues import QUICK_SIZE, read_priority, weight_of
from worker.store.packing import pack

_FIELDS = ("problem", "job", "cases", "settings", "name", "warm_start", "keep_jobs")
_BYTES_PER_NUMBER, _BYTES_PER_RESULT = 20, 400
_BYTES_PER_JOB = 7000  # its record and trace


def prepare_batch(
    values: dict[str, Any], data: bytes, limits: Limits
) -> tuple[dict[str, Any], bytes]:
    """`data` is the request, after the stored model of its job if `values` has that job.

    Without it, a request that names a job gets only that id back. The bytes returned are the
    model and the chunks, of the `lengths` among the values.
    """
    job, query = values.get("job"), dict(values["query"])
    split = job["length"] if job else 0
    body = unpack(data[split:], limits)
    request = load_json(body, limits)
    if not isinstance(request, Mapping):
        raise InputError(f"a batch is a JSON object, but this is {fields.shown(request)}")
    fields.record(request, "", _FIELDS, ("cases",))
    if (request.get("problem") is None) == (request.get("job") is None):
        raise InputError("a batch needs either `problem` or `job`")
    cases = fields.sequence(request["cases"], "cases")
    if not len(cases):
        raise InputError("cases: is empty; {} stands for the problem as it is")
    if len(cases) > values["max_cases"]:
        raise LimitError(
            f"cases: {len(cases):,} are more than the limit of {values['max_cases']:,} "
            "(DIKIN_MAX_BATCH_CASES)"
        )
    if request.get("job") is not None and job is None:
        return {"needs": fields.text(request["job"], "job")}, b""
    priority, name = read_priority(query.pop("priority", "0")), query.pop("name", None)
    given = given_settings(request.get("settings")) | given_settings(query)
    if job:
        model, own = _of_job(job, data[:split])
    else:
        model, own = _of_document(request["problem"], limits, given.get("relax_integrality"))
    if not is_array_form(body) and encoding_is_guessed(body):
        warn_of_guessed_names(model)
    name = name or request.get("name")
    name = model.problem.name if name is None else fields.text(name, "name")
    settings = make_settings(own | given)
    _compile(model, settings, limits)  # refuses now what every case would be refused for
    plan = {
        key: fields.flag(request[key], key)
        for key in ("warm_start", "keep_jobs")
        if request.get(key) is not None
    }
    lines = [dump_case(case) for case in cases]
    is_quick = len(cases) * weight_of(model.problem) <= QUICK_SIZE
    sizes = [len(cases)] if is_quick else chunk_sizes(len(cases))
    chunks = chunks_of(lines, sizes)
    if sum(map(len, chunks)) > 1.5 * (len(data) - split):  # it came compressed, or in binary
        chunks = list(map(pack, chunks))
    parts = [dump_model(model), *chunks]
    # Of the request, not of its stored form, which a later release may write otherwise.
    digest = hashlib.sha256(dump_case(sorted(given.items())))
    digest.update(memoryview(data)[split:])
    batch = {
        "name": name and name[:MAX_NAME],
        "queue": "quick" if is_quick else "long",
        "priority": priority,
        "settings": stored_settings(settings),
        "request_sha256": digest.hexdigest(),
    }
    each = _result_bytes(model) + (len(parts[0]) + _BYTES_PER_JOB) * plan.get("keep_jobs", False)
    about = {
        "batch": batch,
        "plan": plan,
        "sizes": sizes,
        "lengths": list(map(len, parts)),
        "result_bytes": len(cases) * each,
    }
    return about, b"".join(parts)


def _of_document(
    document: Any, limits: Limits, relax: bool | None
) -> tuple[AnyModel, dict[str, Any]]:
    integers = Integers(relax)
    try:
        model = from_document(document, limits, integers)
    except InputError as error:
        raise type(error)(f"problem: {error}") from None
    model.warnings.extend(integers.warnings())
    if model.kind not in SELF_CONTAINED:
        model = with_document(model, integers.relaxed(document))
    return model, model.settings


def _of_job(job: Mapping[str, Any], stored: bytes) -> tuple[AnyModel, dict[str, Any]]:
    model, settings = load_model(stored), restored_settings(job["settings"])
    if not isinstance(model.problem, Problem):
        raise InputError("job: its model is nonlinear; post that as `problem` to vary it")
    own = {name: getattr(settings, name) for name in RULES}
    return model, own | {"method": None} if leaves_choice(settings) else own


def _result_bytes(model: AnyModel) -> int:
    """A rough size of one result."""
    problem = model.problem
    m, n = problem.A.shape if isinstance(problem, Problem) else problem.shape
    return _BYTES_PER_RESULT + _BYTES_PER_NUMBER * (n + 2 * m)
