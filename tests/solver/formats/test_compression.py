from dataclasses import replace

import numpy as np
import pytest

from solver import InputError
from solver.formats import read
from solver.formats.binary import dump_model, load_model, loaded_size
from solver.formats.compression import deflate, inflate
from solver.formats.json.problem import to_json

SDPA = b"1\n1\n600\n1\n0 1 1 1 1\n1 1 1 1 1\n"
CBF = b"VER\n1\nOBJSENSE\nMIN\nVAR\n99999 1\nL+ 99999\nOBJACOORD\n1\n0 1\n"


@pytest.mark.parametrize("text", [SDPA, CBF], ids=["sdpa", "cbf"])
def test_a_short_file_of_a_large_problem_is_stored_short(text):
    model = read(text)
    stored = dump_model(model)
    assert len(stored) < 1000 < 1_000_000 < loaded_size(stored)
    assert to_json(load_model(stored).problem) == to_json(model.problem)
    with pytest.raises(InputError, match="cannot be read"):
        load_model(stored[:-20])


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8", "i4", "i1", "u2", "?", ">i4"])
def test_every_bit_of_an_array_comes_back(dtype):
    rng = np.random.default_rng(0)
    odd = [0.0, -0.0, np.nan, np.inf, 5e-324] if "f" in dtype else [0, -1, 2**63 - 1, -(2**63)]
    arrays = {
        "runs": np.repeat(rng.choice(odd, 40), 1000),
        "ramps": np.arange(40_000).reshape(200, 200) * -3,
        "strided": np.arange(8000)[::2],
        "noise": rng.integers(-100, 100, 5000),
        "empty": np.zeros((0, 3)),
        "scalar": np.array(1),
    }
    arrays = {name: array.astype(dtype, copy=False) for name, array in arrays.items()}
    loaded = load_model(dump_model(replace(read(SDPA), readback=arrays))).readback
    for name, array in arrays.items():
        assert (loaded[name].shape, loaded[name].flags.writeable) == (array.shape, True)
        assert loaded[name].astype(dtype).tobytes() == array.tobytes()


def test_blocks_of_every_effort_make_one_stream():
    rng = np.random.default_rng(0)
    parts = [bytes(2**20 + 1), b"", rng.bytes(9999), str(rng.random(999).tolist()).encode(), b"x"]
    stream = b"".join(deflate(parts))
    assert inflate(stream, 1) == b"".join(parts)
    assert len(stream) < 25_000
