import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone, InputError, Settings
from solver.validation import make_problem, make_settings

DENSE = np.array([[1, 0], [2, 3]])


@pytest.mark.parametrize(
    "A",
    [
        DENSE,
        DENSE.astype(np.float32, order="F"),
        list(DENSE),
        sp.csr_matrix(DENSE),
        sp.lil_array(DENSE),
        sp.csc_array(([1.0, 2, 0, 3], [0, 1, 0, 1], [0, 2, 4])),
        sp.csc_array(([2.0, 1, 3], [1, 0, 1], [0, 2, 3])),
        sp.csr_array(DENSE, dtype=float),
        {"rows": [0, 1, 0, 1], "cols": [0, 0, 1, 1], "values": [1, 2, 0, 3]},
        sp.coo_array(([3, 1, 1, 1, 0], ([1, 1, 0, 1, 0], [1, 0, 0, 0, 1]))),
    ],
)
def test_any_matrix_becomes_canonical(A):
    A = make_problem(np.ones((2, 1)), A, (np.int64(1), 2), [Cone("zero", 2)]).A
    assert isinstance(A, sp.csc_array)
    assert (A.data.tolist(), A.indices.tolist()) == ([1, 2, 3], [0, 1, 1])
    assert (A.data.dtype, A.indices.dtype, A.indptr.dtype) == (np.float64, np.int32, np.int32)
    assert A.shape == (2, 2) and (A.T @ A).toarray().tolist() == [[5, 6], [6, 9]]


@pytest.mark.parametrize("size", [1, 3000])
def test_a_compressed_matrix_is_copied_and_its_indices_are_checked(size):
    given, ones, cones = sp.eye_array(size, format="csc"), np.ones(size), [Cone("zero", size)]
    A = make_problem(ones, given, ones, cones).A
    given.data[0], given.indices[-1] = 7, size
    assert (A.data[0], A.indices[-1]) == (1, size - 1)
    with pytest.raises(ValueError, match="index"):
        make_problem(ones, given, ones, cones)


def test_a_large_matrix_becomes_canonical():
    rows, cols, values = np.random.default_rng(0).integers(0, 50, (3, 5000))
    given = sp.coo_array((values - 25, (rows, cols)))
    A = make_problem(np.ones(50), given, np.ones(50), [Cone("zero", 50)]).A
    assert (A.toarray() == given.toarray()).all()
    assert A.has_canonical_format and A.data.all() and A.indptr.dtype == np.int32


def test_the_caller_s_arrays_are_left_alone():
    b = np.array([np.inf, 1])
    assert make_problem([1, 1], DENSE, b, [Cone("nonneg", 2)]).b[0] == 1e20
    assert b[0] == np.inf


@pytest.mark.parametrize("c", [np.array([True]), np.array([1j]), np.array(["1"]), np.eye(2)])
def test_arrays_of_other_things_are_refused(c):
    with pytest.raises(InputError, match=r"^c"):
        make_problem(c)


def test_runs_of_cones_are_merged():
    exp, dual = Cone("exp", 3), Cone("exp", 3, dual=True)
    cones = [Cone("zero", 1, 2), Cone("zero", 1), exp, Cone("soc", 0), Cone("exp", 3, 2), dual]
    problem = make_problem([1], np.ones((15, 1)), np.ones(15), cones)
    assert problem.cones == (Cone("zero", 3), Cone("exp", 3, 3), dual)


def gram(n, seed):
    """Singular, sparse, not diagonally dominant, and in wildly different units."""
    rng = np.random.default_rng(seed)
    B = sp.diags_array(list(rng.uniform(1, 2, (3, n - 2))), offsets=[0, 1, 2], shape=(n - 2, n))
    B = B @ sp.diags_array(10 ** rng.uniform(-2, 2, n))
    return sp.csc_array(B.T @ B)


@pytest.mark.parametrize("n", [20, 2000])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_convexity_does_not_depend_on_units(n, scale):
    P, warnings = gram(n, 1) * scale, []
    make_problem(np.ones(n), P=P, warnings=warnings)
    make_problem(np.ones(n), P=-P, sense="max", warnings=warnings)
    assert not warnings
    with pytest.raises(InputError, match="not convex"):
        make_problem(np.ones(n), P=P - 1e-3 * sp.diags_array(P.diagonal()))


@pytest.mark.parametrize("P", [[[0, 1], [1, 0]], [[1e6, 0], [0, -1e-3]], [[1, 1e-3], [1e-3, 0]]])
def test_a_small_nonconvex_part_is_refused(P):
    with pytest.raises(InputError, match="not convex"):
        make_problem([1, 1], P=P)


def test_a_singular_matrix_rounded_to_six_digits_passes_with_a_warning():
    warnings = []
    make_problem([1, 1], P=[[1, 0.666667], [0.666667, 0.444444]], warnings=warnings)
    assert "rounding" in warnings[0]


def test_rounding_between_the_triangles_is_evened_out():
    P = make_problem([1, 1], P=[[1, 0.1 + 0.2], [0.3, 1]]).P
    assert P[0, 1] == P[1, 0] == pytest.approx(0.3)


def test_settings_from_a_query():
    query = {"tolerance": "1e-6", "max_iterations": "30.0", "record_iterates": "True", "seed": "7"}
    assert make_settings(query | {"method": "HSD", "time_limit": None}) == Settings(
        method="hsd", tolerance=1e-6, max_iterations=30, record_iterates=True, seed=7
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tolerance", 0),
        ("tolerance", 1),
        ("tolerance", "nan"),
        ("max_iterations", 2.5),
        ("max_iterations", True),
        ("time_limit", "soon"),
        ("record_iterates", "maybe"),
        ("seed", -1),
        ("method", "simplex"),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(InputError, match=f"^settings.{name}: "):
        make_settings({name: value})


def test_reading_loads_no_compiler():
    code = "import sys, solver.formats.binary, solver.api; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
