"""Work whose cost grows with the problem. It runs inline when small, and else in a helper.

Each operation takes and gives a few JSON values and one block of bytes.
"""

from collections.abc import Callable
from typing import Any

from solver.api import _prepare
from solver.formats import Limits
from solver.formats.binary import dump_model, load_model
from solver.formats.json.array_form import to_array_form
from solver.formats.json.problem import sha256_of, to_json
from solver.formats.json.text import load_json
from solver.settings import stored_settings
from worker.encoding import dumps
from worker.queues import queue_of, read_priority
from worker.sizes import expected_output, least_solve_memory, size_of
from worker.starts import holding_start
from worker.store.packing import pack

from .batching import prepare_batch
from .bodies import open_upload
from .bounding import bound
from .matrices import list_matrices
from .verification import verify_document

Values = dict[str, Any]
Outcome = tuple[Values, bytes]
Operation = Callable[[Values, bytes, Limits], Outcome]

_MAX_NAME = 200


def prepare(values: Values, body: bytes, limits: Limits) -> Outcome:
    """Check a posted problem in full, and put it in the form to store.

    The bytes are the model and then the input, which the conic kind can do without.
    """
    upload = open_upload(body, values["content_type"])
    given = upload.fields | values["query"]
    priority = read_priority(given.pop("priority", "0"))
    format, name = given.pop("format", None), given.pop("name", None)
    model, settings = _prepare(upload.data, format, given, limits)
    name = name or model.problem.name or upload.filename
    posted = b"" if model.kind == "conic" else pack(upload.data)
    if "start" in values:
        model, settings = holding_start(model, settings, values["start"])
    job = {
        "name": name and name[:_MAX_NAME],
        "queue": queue_of(model.problem),
        "priority": priority,
        "settings": stored_settings(settings),
        "problem_sha256": sha256_of(model.problem),
        "size": size_of(model.problem),
        "reserved": expected_output(model.problem, settings.record_iterates),
        "solve_memory": least_solve_memory(model.problem),
        "input_bytes": len(posted),
    }
    return job, dump_model(model) + posted


def standard_form(_values: Values, model: bytes, _limits: Limits) -> Outcome:
    return {}, to_json(load_model(model).problem)


def matrix_blocks(_values: Values, stored: bytes, _limits: Limits) -> Outcome:
    return {}, dumps(list_matrices(load_model(stored)))


def verify(_values: Values, body: bytes, limits: Limits) -> Outcome:
    return {}, dumps(verify_document(load_json(body, limits), limits))


def with_arrays(_values: Values, answer: bytes, _limits: Limits) -> Outcome:
    return {}, to_array_form(answer) or b""


OPERATIONS: dict[str, Operation] = {
    operation.__name__: operation
    for operation in (
        prepare,
        standard_form,
        matrix_blocks,
        verify,
        bound,
        with_arrays,
        prepare_batch,
    )
}
