import io
import random
import struct

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat

from fuzz.invariant import check
from solver import LimitError
from solver.formats import Limits
from tests.solver.formats.support import answered, near, refusal

# x = (free, nonnegative, a cone of 3, a rotated one of 3, a matrix of order 2).
A = np.zeros((7, 12))
A[np.arange(6), [0, 3, 4, 6, 7, 9]] = 1  # the last in one triangle only
A[6, [0, 1]] = 1
B = np.array([-2.0, 3, 4, 2, 4, 3, 1])
C = np.array([1.0, 2, 1, 0, 0, 1, 0, 0, 1, 0, 0, 4])
K = {"f": 1, "l": 1, "q": 3, "r": 3, "s": 2}


def saved(compressed=False, **changes):
    file, fields = io.BytesIO(), {"A": sp.csc_array(A), "b": B, "c": C, "K": K} | changes
    savemat(file, {k: v for k, v in fields.items() if v is not None}, do_compression=compressed)
    return file.getvalue()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"compressed": True, "pars": {"note": "unread"}},
        {"A": None, "At": sp.csc_array(A.T), "c": sp.csc_array(C.astype(np.uint8)[:, None])},
        {"A": A.T, "K": K | {"q": [3, 0], "scomplex": []}},
    ],
)
def test_every_part_of_k(changes):
    answer = answered(saved(**changes))
    assert answer["objective"] == near(-2 + 6 + 5 + 4 + 12)
    assert answer["variables"]["x1"] == near(-2)
    assert np.array(answer["variables"]["X1"]) == near([[6, 3], [3, 1.5]], 1e-3)
    y = [row["shadow_price"] for row in answer["constraints"].values()]
    assert y == near([-1, 0.6, 0.8, -2, 2, 4, 2], 1e-3)
    assert [row["activity"] for row in answer["constraints"].values()] == near(B.tolist())


@pytest.mark.parametrize("name", ["A", "At"])
def test_a_square_matrix_has_a_row_for_each_variable(name):
    fields = {"A": None, name: np.array([[1.0, 0], [2, 1]]), "b": [5.0, 2], "c": [1.0, 1]}
    assert answered(saved(**fields, K={"f": 2}))["variables"] == near({"x1": 1, "x2": 2})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"b": None}, "holds A or At, b, c and K, but this one holds 'A', 'c', 'K'"),
        ({"K": K | {"s": 1e9}}, "but c has 12"),
        ({"K": K | {"scomplex": 1}}, "K.scomplex: is not supported"),
        ({"K": 3}, "K: expected a structure"),
        ({"c": C * 1j}, "c: is complex"),
        ({"A": A[1:]}, "A: is 6 × 12"),
        ({"b": "text"}, "b: expected a matrix of numbers"),
    ],
)
def test_a_fault_is_named(changes, message):
    assert message in refusal(saved(**changes))


def test_declared_sizes_take_no_memory():
    packed = saved(True, c=np.zeros(10**5))
    assert "unpacks to more" in refusal(packed, LimitError, limits=Limits(max_bytes=10**5))
    assert "limit" in refusal(saved(c=sp.csc_array((2**31 - 1, 1))), LimitError)
    one, vast = (struct.pack("<4I", 5, 8, side, side) for side in (1, 40_000))
    assert "damaged" in refusal(saved().replace(one, vast, 1))


def test_any_damage_gives_a_model_or_a_clear_error():
    rng, data, accepted = random.Random(0), saved(), 0
    for _ in range(400):
        changed = bytearray(data)
        changed[rng.randrange(128, len(data), 4) + rng.choice([0, 0, 1, 3])] = rng.choice(
            [0, 1, 2, 5, 8, 14, 99, 255]
        )
        accepted += check(bytes(changed[: rng.choice([None, None, rng.randrange(len(data))])]))
    assert 0 < accepted < 400
