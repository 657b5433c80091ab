from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from solver import InputError
from solver.formats.binary import dump_model, load_model
from solver.formats.json.problem import to_json
from tests.solver.formats.support import SAMPLES, parsed, solved

STORED = Path(__file__).parent / "stored"  # written once by version 1; never write them again


@pytest.mark.parametrize("path", sorted(STORED.glob("*.v1")), ids=lambda path: path.name)
def test_what_version_1_stored_still_opens(path):
    text = SAMPLES[path.name.removesuffix(".v1")]
    model, fresh = load_model(path.read_bytes()), parsed(text)
    assert to_json(model.problem) == to_json(fresh.problem)
    assert model.settings == fresh.settings
    if model.kind != "conic":
        result, answer = solved(text)
        assert model.answer(result) == answer


def test_arrays_are_aligned_and_writable():
    extra = {"table": np.arange(6, dtype=np.int8).reshape(2, 3).T, "note": {"a": [1]}}
    model = replace(parsed(SAMPLES["cones.json"]), readback=extra, warnings=["é"])
    loaded = load_model(dump_model(model))
    problem = loaded.problem
    for array in (problem.c, problem.b, problem.A.data, problem.A.indices, problem.P.indptr):
        assert array.flags.aligned and array.flags.writeable and array.flags.c_contiguous
    assert problem.A.indices.dtype == problem.A.indptr.dtype == np.int32
    assert loaded.readback["table"].tolist() == [[0, 3], [1, 4], [2, 5]]
    assert (loaded.readback["note"], loaded.warnings) == ({"a": [1]}, ["é"])


def test_a_cut_or_newer_record_is_refused():
    data = dump_model(parsed(SAMPLES["plant.mps"]))
    for end in range(0, len(data) - 16, 7):
        with pytest.raises(InputError):
            load_model(data[:end])
    with pytest.raises(InputError, match="version 9"):
        load_model(data[:4] + b"\x09" + data[5:])
