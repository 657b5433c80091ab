"""The interval tests against rational and 60-digit arithmetic, within a few ulps of the edge."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from solver.certificate.proofs.cones import doubtful_cone, groups
from solver.certificate.proofs.definite import least_eigenvalue
from solver.certificate.proofs.elimination import is_semidefinite
from solver.certificate.proofs.equalities import Equalities
from solver.certificate.proofs.intervals import Interval, exact_residual, log_below, residual
from solver.problem import Cone, assemble


def test_logarithm_is_just_below():
    rng = np.random.default_rng(0)
    near_one = 1 + rng.uniform(-1, 1, 300) * 10.0 ** rng.uniform(-16, 0, 300)
    values = np.r_[10.0 ** rng.uniform(-320, 308, 300), near_one, 1, 0.7, 1.4, 5e-324]
    with localcontext(prec=60):
        for v, bound in zip(values, log_below(values), strict=True):
            true = Decimal(v).ln()
            assert 0 <= true - Decimal(bound) <= abs(true) * Decimal("1e-13")
    assert np.isnan(log_below(np.array([0, -1, np.inf]))).all()


@pytest.mark.parametrize("size", [1.0, 1e-160, 1e-300, 1e140])
@pytest.mark.parametrize("method", [residual, exact_residual])
def test_residuals_hold_the_exact_ones(method, size):
    rng = np.random.default_rng(1)
    A, x = size * rng.standard_normal((30, 20)), size * rng.standard_normal(20)
    centres, radii = method(sp.csr_array(A), b := A @ x, x)
    for row, limit, centre, radius in zip(A, b, centres, radii, strict=True):
        true = Fraction(limit) - sum(Fraction(a) * Fraction(v) for a, v in zip(row, x, strict=True))
        assert abs(true - Fraction(centre)) <= radius


@pytest.mark.parametrize("gap", [1.0, 1e-3, 1e-5])
def test_the_box_holds_the_only_solution(gap):
    for seed in range(20):
        A = np.random.default_rng(seed).uniform(1, 2, (2, 2))
        A[1] = A[0] + [0, gap]
        x, radius = Equalities(sp.csr_array(A), np.array([1.0, 0]), np.zeros(2, int)).enclose(A[0])
        (a, b), (c, d) = ([Fraction(v) for v in row] for row in A)
        for true, centre, reach in zip((d, -c), x, radius, strict=True):
            assert abs(true / (a * d - b * c) - Fraction(centre)) <= reach


ALPHA = 0.3
A_, B_ = Decimal(ALPHA), 1 - Decimal(ALPHA)
# The largest third entry beside u and v; for `exp`, the least.
EDGES = {
    ("soc", False): lambda u, v: (u * u - v * v).sqrt(),
    ("rsoc", False): lambda u, v: (2 * u * v).sqrt(),
    ("psd", False): lambda u, v: v * v / (2 * u),
    ("exp", False): lambda u, v: v * (u / v).exp(),
    ("exp", True): lambda u, v: -u * (v / u - 1).exp(),
    ("pow", False): lambda u, v: u**A_ * v**B_,
    ("pow", True): lambda u, v: (u / A_) ** A_ * (v / B_) ** B_,
}


@pytest.mark.parametrize(("kind", "dual"), EDGES)
def test_no_point_outside_a_cone_passes(kind, dual):
    cone = Cone(kind, 3, alpha=ALPHA if kind == "pow" else None, dual=dual)
    blocks = assemble(np.zeros(1), sp.csc_array((3, 1)), np.zeros(3), [cone]).blocks
    rng, outwards = np.random.default_rng(2), -1 if kind in ("psd", "exp") else 1

    def passes(*ends):
        with np.errstate(all="ignore"):
            return doubtful_cone(groups(blocks), Interval(np.min(ends, 0), np.max(ends, 0))) is None

    for _ in range(100):
        v, u = np.sort(rng.uniform(0.1, 1, 2)) * 10.0 ** rng.choice([-250, -160, 0, 160, 300])
        u = -u if (kind, dual) == ("exp", True) else u
        with localcontext(prec=60):
            edge = EDGES[kind, dual](Decimal(u), Decimal(v))
        out = float(edge)
        if (Decimal(out) > edge) != (outwards > 0):
            out = np.nextafter(out, outwards * np.inf)
        inside = [u, v, out * (1 - outwards * 1e-11)]
        assert passes(inside)
        assert not passes([u, v, out]) and not passes(inside, [u, v, out])


@pytest.mark.parametrize("n", [300, 5000])
def test_a_full_row_causes_no_fill(n):
    """The identity with a border v has the least eigenvalue 1 − ‖v‖, here about ½."""
    border = np.full((1, n), 0.5 / n**0.5)
    S = sp.block_array([[sp.eye_array(1), border], [border.T, sp.eye_array(n)]], format="csr")
    assert least_eigenvalue(S, np.zeros(n + 1), 0.499) > 0.498
    assert least_eigenvalue(S, np.zeros(n + 1), 0.501) <= 0


@pytest.mark.parametrize("n", [20, 300])
def test_a_singular_matrix_is_never_definite(n):
    """A path's Laplacian, dense and sparse. Rounding lets Cholesky's method through on some."""
    for seed in range(10):
        weights = np.random.default_rng(seed).integers(1, 99, n - 1) / 128
        diagonal = np.r_[weights, 0] + np.r_[0, weights]
        S = sp.diags_array([-weights, diagonal, -weights], offsets=[-1, 0, 1], format="csr")
        for shift in (0.0, 1e-19, 1e-17, -1e-12):
            assert least_eigenvalue(S, np.zeros(n), shift) <= 0
        assert least_eigenvalue(S + 1e-9 * sp.eye_array(n), np.zeros(n), 5e-10) > 4e-10
        assert is_semidefinite(S)
        S.data[0] = np.nextafter(S.data[0], 0)
        assert not is_semidefinite(S)
