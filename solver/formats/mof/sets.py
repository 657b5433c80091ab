"""MathOptFormat's vector sets, as MathOptInterface defines them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...fields import number, shown, vector, whole
from ...models import cone_sets
from ...models.cone_sets import ConeSet, cone_itself
from ...problem import NO_BOUND, Cone
from ...validation.cones import make_cone
from ..tables import triangle

_PLAIN = {
    "Zeros": "zero",
    "Nonnegatives": "nonneg",
    "Nonpositives": "nonneg",
    "SecondOrderCone": "soc",
    "RotatedSecondOrderCone": "rsoc",
}
_NORMS = {"NormOneCone": 1.0, "NormInfinityCone": math.inf, "NormCone": None}
_MEANS = ("GeometricMeanCone", "DualGeometricMeanCone")
_ENTROPIES = ("RelativeEntropyCone", "DualRelativeEntropyCone")
_BY_DIMENSION = (*_PLAIN, *_NORMS, *_MEANS, *_ENTROPIES, "Reals")
# The entries that come before the matrix.
_MATRICES = {"PositiveSemidefiniteCone": 0, "RootDetCone": 1, "LogDetCone": 2}
_SCALED = "ScaledPositiveSemidefiniteConeTriangle"


def type_of(given: Any, place: str) -> str:
    """Before version 0.5, the field was called `head`."""
    kind = given.get("type", given.get("head")) if isinstance(given, Mapping) else None
    if not isinstance(kind, str):
        raise InputError(f"{place}: expected an object with a `type`, found {shown(given)}")
    return kind


def vector_set(given: Any, size: int, place: str) -> ConeSet:
    """The set in which a function of `size` entries is to lie."""
    kind = type_of(given, place)
    if kind == "Scaled":
        while kind == "Scaled":  # a second scaling changes nothing
            given, place = given.get("set"), f"{place}.set"
            kind = type_of(given, place)
        return cone_sets.scaled(vector_set(given, size, place), _scaling(kind, given, size))

    def count(field: str) -> int:
        return whole(given.get(field), f"{place}.{field}", 1)

    def expect(dimension: int) -> None:
        if dimension != size:
            raise InputError(f"{place}: has {dimension:,} entries, but the function has {size:,}")

    family, square = kind.removesuffix("Triangle").removesuffix("Square"), kind.endswith("Square")
    if kind in _BY_DIMENSION:
        expect(whole(given.get("dimension"), f"{place}.dimension"))
        return _by_dimension(kind, given, size, place)
    if family in _MATRICES:
        order = count("side_dimension")
        expect(_MATRICES[family] + (order * order if square else triangle(order)))
        if family == "RootDetCone":
            return cone_sets.root_determinant(order, square)
        cone = Cone.logdet(order) if family == "LogDetCone" else Cone.psd(order)
        return cone_sets.with_matrix(cone, square)
    if kind == "HermitianPositiveSemidefiniteConeTriangle":
        expect(count("side_dimension") ** 2)
        return cone_sets.hermitian(count("side_dimension"))
    if kind == "HyperRectangle":
        sides = [vector(given.get(k), f"{place}.{k}", infinite=True) for k in ("lower", "upper")]
        for side in sides:
            expect(len(side))
        sides[0][sides[0] <= -NO_BOUND], sides[1][sides[1] >= NO_BOUND] = -np.inf, np.inf
        if (sides[0] >= NO_BOUND).any() or (sides[1] <= -NO_BOUND).any():
            raise InputError(f"{place}: no value meets an infinite limit on that side")
        return cone_sets.box(*sides)
    if kind == _SCALED:
        cone = Cone.psd(count("side_dimension"))
    elif kind in ("ExponentialCone", "DualExponentialCone"):
        cone = Cone("exp", 3)
    elif kind in ("PowerCone", "DualPowerCone"):
        cone = Cone("pow", 3, alpha=number(given.get("exponent"), f"{place}.exponent"))
        if not 0 < given["exponent"] < 1:
            raise InputError(f"{place}.exponent: must lie between 0 and 1")
    elif kind in ("NormSpectralCone", "NormNuclearCone"):
        shape = [count("row_dim"), count("column_dim")]
        cone = make_cone({"type": "matrix_norm", "shape": shape}, place)
    else:
        raise InputError(f"{place}: the set {shown(kind)} is not a convex cone that we solve")
    expect(cone.dim)
    return cone_itself(replace(cone, dual=kind.startswith(("Dual", "NormNuclear"))))


def _scaling(kind: str, given: Mapping[str, Any], size: int) -> np.ndarray:
    """√2 for each entry of a triangle that stands for its mirror too, and 1 for the rest."""
    if not kind.endswith("Triangle") or kind == _SCALED:
        return np.ones(size)
    factors, k = np.full(size, math.sqrt(2)), np.arange(int(given["side_dimension"]))
    lead = _MATRICES.get(kind.removesuffix("Triangle"), 0)
    factors[:lead] = factors[lead + k * (k + 3) // 2] = 1.0
    return factors


def _by_dimension(kind: str, given: Mapping[str, Any], size: int, place: str) -> ConeSet:
    least = 2 if kind in (*_MEANS, "RotatedSecondOrderCone") else int(kind.endswith("Cone"))
    if size < least or (kind in _ENTROPIES and size % 2 == 0):
        raise InputError(f"{place}: no {kind} has dimension {size}")
    if kind in _PLAIN:
        return cone_itself(Cone(_PLAIN[kind], size), -1.0 if kind == "Nonpositives" else 1.0)
    if kind in _NORMS:
        p = _NORMS[kind] or number(given.get("p"), f"{place}.p", infinite=True)
        if p < 1:
            raise InputError(f"{place}.p: must be 1 or more, found {p:g}")
        return cone_sets.norm(size, p)
    if kind in _MEANS:  # the mean comes first
        last = cone_sets.geometric_mean(size, dual=kind.startswith("Dual"))
        return cone_sets.reordered(last, np.roll(np.arange(size), -1))
    if kind == "Reals":
        return cone_sets.box(np.full(size, -np.inf), np.full(size, np.inf))
    if kind.startswith("Dual"):
        return cone_sets.dual_relative_entropy(size)
    return cone_sets.relative_entropy(size)
