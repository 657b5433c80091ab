"""‖u‖ ≤ t, with the barrier −½ log(t² − ‖u‖²) and Nesterov–Todd scaling H = W².

W has the eigenvalues η·r and η/r along q± = (1, ±a)/√2, with ‖a‖ = 1, and η across them. It is
stored and applied in that form, which keeps its small eigenvalue. A large cone enters the Newton
system as η²I and two extra unknowns, one for each of q±.
"""

import math
from typing import NamedTuple

import numpy as np

from ....runtime.compiled import Pointer, inlined, inner, kernel, lean_kernel, raw, shifted
from ....runtime.team import pieces_of, shared
from ....standard.point import Point
from ...batch import Batch, Group, Pattern
from ..nonneg.batch import pull_toward

_LARGEST_DENSE = 5


class SocScaling(NamedTuple):
    starts: np.ndarray
    axis: np.ndarray  # for each cone r, then a
    eta: np.ndarray
    scaled: np.ndarray  # λ = Wz
    root_det: np.ndarray  # of λ
    work: np.ndarray  # two entries for each row; a thread begins at those of its first cone


class SecondOrder(Batch):
    def __init__(self, start: int, group: Group) -> None:
        super().__init__(start, group)
        self.degree = count = len(group.dims)
        axis, scaled = np.empty(self.rows.stop), np.empty(self.rows.stop)
        work = np.empty(2 * self.rows.stop)
        self.scaling = SocScaling(self.edges, axis, np.empty(count), scaled, np.empty(count), work)
        self.sparsity = 0, _LARGEST_DENSE

    def pattern(self, first_extra: int, careful: bool) -> Pattern:
        self.sparsity = first_extra, 0 if careful else _LARGEST_DENSE
        return Pattern(*_pattern(self.scaling.starts, *self.sparsity))

    def project(self, v: np.ndarray, out: np.ndarray) -> None:
        _project_all(self.scaling.starts, v, out)

    def add_unit(self, v: np.ndarray, amount: float) -> None:
        v[self.scaling.starts[:-1]] += amount

    def scale(self, point: Point, diagonal: np.ndarray, entries: np.ndarray) -> bool:
        inside = scale_all(self.scaling, point.s, point.z)
        write_entries(self.scaling, *self.sparsity, diagonal, entries)
        return inside

    def corrector_rhs(self, point: Point, predictor: Point, mu: float, target: np.ndarray) -> None:
        corrector_rhs_all(self.scaling, point.s, predictor.s, predictor.z, mu, target)

    def centrality_corrector(
        self, point: Point, move: Point, steps: tuple[float, float], mu: float, target: np.ndarray
    ) -> None:
        centrality_corrector_all(self.scaling, move.s, move.z, *steps, mu, target)

    def complete(self, target: np.ndarray, move: Point) -> None:
        complete_all(self.scaling, target, move.z, move.s)

    def longest_steps(
        self, point: Point, move: Point, primal: float, dual: float
    ) -> tuple[float, float]:
        starts = self.scaling.starts
        primal = longest_in_all(starts, point.s, move.s, primal)
        return primal, longest_in_all(starts, point.z, move.z, dual)


@inlined
def _tail_dot(dim: int, x: Pointer, y: Pointer) -> float:
    if dim == 3:
        return x[1] * y[1] + x[2] * y[2]
    total = 0.0
    for i in range(1, dim):
        total += x[i] * y[i]
    return total


@inlined
def _det(dim: int, v: Pointer) -> float:
    tail = math.sqrt(_tail_dot(dim, v, v))
    return (v[0] - tail) * (v[0] + tail)


@inlined
def _stretch(dim: int, axis: Pointer, eta: float, r: float, v: Pointer, out: Pointer) -> None:
    """Apply the matrix with eigenvalues η·r, η/r and η. `out` may be `v`."""
    along = _tail_dot(dim, axis, v)
    plus, minus = 0.5 * r * (v[0] + along), 0.5 * (v[0] - along) / r
    out[0] = eta * (plus + minus)
    for i in range(1, dim):
        out[i] = eta * (v[i] - along * axis[i] + (plus - minus) * axis[i])


@kernel
def _pattern(
    starts: np.ndarray, first_extra: int, largest_dense: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    size = extras = 0
    for k in range(len(starts) - 1):
        dim = starts[k + 1] - starts[k]
        size += dim * (dim - 1) // 2 if dim <= largest_dense else 2 * dim
        extras += 2 * (dim > largest_dense)
    rows, columns, signs = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(extras)
    size = extras = 0
    for k in range(len(starts) - 1):
        if starts[k + 1] - starts[k] <= largest_dense:
            for j in range(starts[k], starts[k + 1]):
                for i in range(j + 1, starts[k + 1]):
                    rows[size], columns[size] = i, j
                    size += 1
            continue
        for sign in (1.0, -1.0):
            for i in range(starts[k], starts[k + 1]):
                rows[size], columns[size] = i, first_extra + extras
                size += 1
            signs[extras] = sign
            extras += 1
    return rows, columns, signs


@lean_kernel
def scale_all(scaling: SocScaling, s: np.ndarray, z: np.ndarray) -> bool:
    return not _scale(len(scaling.eta), _pieces(scaling), scaling, s, z)


@inlined
def _pieces(scaling: SocScaling) -> int:
    return pieces_of(16 * len(scaling.eta))


@shared
@inner
def _scale(
    begin: int, end: int, scaling: SocScaling, all_s: np.ndarray, all_z: np.ndarray
) -> float:
    """1 if a point is outside, and else 0."""
    for k in range(begin, end):
        start, dim = scaling.starts[k], scaling.starts[k + 1] - scaling.starts[k]
        s, z = shifted(raw(all_s), start), shifted(raw(all_z), start)
        axis, scaled = shifted(raw(scaling.axis), start), shifted(raw(scaling.scaled), start)
        s_size, z_size = math.sqrt(_det(dim, s)), math.sqrt(_det(dim, z))
        if not (s_size > 0 and z_size > 0 and s[0] > 0 and z[0] > 0):
            return 1.0
        by_s, by_z = 1 / s_size, 1 / z_size
        overlap = (s[0] * z[0] + _tail_dot(dim, s, z)) * by_s * by_z
        gamma = math.sqrt(0.5 + 0.5 * max(overlap, 1.0))
        for i in range(1, dim):
            axis[i] = s[i] * by_s - z[i] * by_z
        length = math.sqrt(_tail_dot(dim, axis, axis))
        by_length = 1 / length if length > 0 else 0.0
        tail = length / (2 * gamma)
        axis[0] = tail + math.sqrt(1 + tail * tail)
        scaling.eta[k], scaling.root_det[k] = math.sqrt(s_size * by_z), math.sqrt(s_size * z_size)
        scaled[0] = scaling.root_det[k] * gamma
        s_head, z_head = gamma + s[0] * by_s, gamma + z[0] * by_z
        common = scaling.root_det[k] / (s_head + z_head)
        for i in range(1, dim):
            axis[i] *= by_length
            scaled[i] = common * (z_head * s[i] * by_s + s_head * z[i] * by_z)
    return 0.0


@lean_kernel
def write_entries(
    scaling: SocScaling,
    extra: int,
    largest_dense: int,
    diagonal: np.ndarray,
    all_entries: np.ndarray,
) -> None:
    entries, count = raw(all_entries), 0
    for k in range(len(scaling.eta)):
        start, dim = scaling.starts[k], scaling.starts[k + 1] - scaling.starts[k]
        axis, own = shifted(raw(scaling.axis), start), shifted(raw(diagonal), start)
        base, square = scaling.eta[k] ** 2, axis[0] ** 2
        up, down = base * (square - 1), base * (1 - 1 / square)
        if dim <= largest_dense:
            own[0] = base + 0.5 * (up - down)
            for i in range(1, dim):
                entries[count] = -0.5 * (up + down) * axis[i]
                count += 1
            for j in range(1, dim):
                own[j] = base + 0.5 * (up - down) * axis[j] ** 2
                for i in range(j + 1, dim):
                    entries[count] = -0.5 * (up - down) * axis[i] * axis[j]
                    count += 1
            continue
        # Each extra row is scaled so that its error is an error of the same size in H dz.
        up, down = max(up, 1e-14 * base), max(down, 1e-14 * base)
        diagonal[extra], diagonal[extra + 1] = -up, down
        up, down = up * math.sqrt(0.5), down * math.sqrt(0.5)
        own[0], entries[count], entries[count + dim] = base, up, down
        for i in range(1, dim):
            own[i], entries[count + i], entries[count + dim + i] = (
                base,
                up * axis[i],
                -down * axis[i],
            )
        count += 2 * dim
        extra += 2


@inlined
def _scaled_product(
    scaling: SocScaling,
    k: int,
    ds: np.ndarray,
    dz: np.ndarray,
    base: float,
    primal: float,
    dual: float,
    work: Pointer,
) -> None:
    """work = (base·λ + primal·W⁻¹ds) ∘ (base·λ + dual·W dz), the Jordan product."""
    start, dim = scaling.starts[k], scaling.starts[k + 1] - scaling.starts[k]
    axis, scaled = shifted(raw(scaling.axis), start), shifted(raw(scaling.scaled), start)
    left, right = work, shifted(work, dim)
    _stretch(dim, axis, primal / scaling.eta[k], 1 / axis[0], shifted(raw(ds), start), left)
    _stretch(dim, axis, dual * scaling.eta[k], axis[0], shifted(raw(dz), start), right)
    left_head, right_head = left[0] + base * scaled[0], right[0] + base * scaled[0]
    head = left_head * right_head
    for i in range(1, dim):
        one, other = left[i] + base * scaled[i], right[i] + base * scaled[i]
        head += one * other
        left[i] = left_head * other + right_head * one
    left[0] = head


@inlined
def _unscale(scaling: SocScaling, k: int, v: Pointer) -> None:
    """v = W(λ \\ v), where \\ undoes the Jordan product."""
    start, dim = scaling.starts[k], scaling.starts[k + 1] - scaling.starts[k]
    axis, scaled = shifted(raw(scaling.axis), start), shifted(raw(scaling.scaled), start)
    by_head = 1 / scaled[0]
    v[0] = (scaled[0] * v[0] - _tail_dot(dim, scaled, v)) / scaling.root_det[k] ** 2
    for i in range(1, dim):
        v[i] = (v[i] - v[0] * scaled[i]) * by_head
    _stretch(dim, axis, scaling.eta[k], axis[0], v, v)


@lean_kernel
def corrector_rhs_all(
    scaling: SocScaling,
    s: np.ndarray,
    ds: np.ndarray,
    dz: np.ndarray,
    mu: float,
    target: np.ndarray,
) -> None:
    _corrector_rhs(len(scaling.eta), _pieces(scaling), scaling, s, ds, dz, mu, target)


@shared
@inner
def _corrector_rhs(
    begin: int,
    end: int,
    scaling: SocScaling,
    s: np.ndarray,
    ds: np.ndarray,
    dz: np.ndarray,
    mu: float,
    target: np.ndarray,
) -> None:
    work = shifted(raw(scaling.work), 2 * scaling.starts[begin])
    for k in range(begin, end):
        _scaled_product(scaling, k, ds, dz, 0.0, 1.0, 1.0, work)
        work[0] -= mu
        _unscale(scaling, k, work)
        start = scaling.starts[k]
        for i in range(start, scaling.starts[k + 1]):
            raw(target)[i] = -raw(s)[i] - work[i - start]


@lean_kernel
def centrality_corrector_all(
    scaling: SocScaling,
    ds: np.ndarray,
    dz: np.ndarray,
    primal: float,
    dual: float,
    mu: float,
    target: np.ndarray,
) -> None:
    _centre(len(scaling.eta), _pieces(scaling), scaling, ds, dz, primal, dual, mu, target)


@shared
@inner
def _centre(
    begin: int,
    end: int,
    scaling: SocScaling,
    ds: np.ndarray,
    dz: np.ndarray,
    primal: float,
    dual: float,
    mu: float,
    target: np.ndarray,
) -> None:
    work = shifted(raw(scaling.work), 2 * scaling.starts[begin])
    for k in range(begin, end):
        start, dim = scaling.starts[k], scaling.starts[k + 1] - scaling.starts[k]
        _scaled_product(scaling, k, ds, dz, 1.0, primal, dual, work)
        tail = math.sqrt(_tail_dot(dim, work, work))
        high, low = pull_toward(work[0] + tail, mu), pull_toward(work[0] - tail, mu)
        if high == 0 and low == 0:
            continue
        work[0], factor = 0.5 * (high + low), 0.5 * (high - low) / tail if tail > 0 else 0.0
        for i in range(1, dim):
            work[i] *= factor
        _unscale(scaling, k, work)
        for i in range(dim):
            raw(target)[start + i] += work[i]


@lean_kernel
def complete_all(scaling: SocScaling, target: np.ndarray, dz: np.ndarray, ds: np.ndarray) -> None:
    _complete(len(scaling.eta), _pieces(scaling), scaling, target, dz, ds)


@shared
@inner
def _complete(
    begin: int,
    end: int,
    scaling: SocScaling,
    target: np.ndarray,
    dz: np.ndarray,
    all_ds: np.ndarray,
) -> None:
    for k in range(begin, end):
        start, dim = scaling.starts[k], scaling.starts[k + 1] - scaling.starts[k]
        axis, ds = shifted(raw(scaling.axis), start), shifted(raw(all_ds), start)
        _stretch(dim, axis, -(scaling.eta[k] ** 2), axis[0] ** 2, shifted(raw(dz), start), ds)
        for i in range(dim):
            ds[i] += raw(target)[start + i]


@lean_kernel
def longest_in_all(starts: np.ndarray, point: np.ndarray, move: np.ndarray, step: float) -> float:
    for k in range(len(starts) - 1):
        dim = starts[k + 1] - starts[k]
        v, d = shifted(raw(point), starts[k]), shifted(raw(move), starts[k])
        head, tail = v[0] + step * d[0], 0.0
        for i in range(1, dim):
            tail += (v[i] + step * d[i]) ** 2
        if head > 0 and head * head > tail:
            continue
        # The least eigenvalue of d, in the frame in which v is the unit.
        size = math.sqrt(_det(dim, v))
        head = (v[0] * d[0] - _tail_dot(dim, v, d)) / size
        factor, tail = (head + d[0]) / (v[0] + size), 0.0
        for i in range(1, dim):
            tail += (d[i] - factor * v[i]) ** 2
        fall = (math.sqrt(tail) - head) / size
        if fall * step > 1:
            step = 1 / fall
    return step


@lean_kernel
def _project_all(starts: np.ndarray, point: np.ndarray, nearest: np.ndarray) -> None:
    for k in range(len(starts) - 1):
        dim = starts[k + 1] - starts[k]
        v, out = shifted(raw(point), starts[k]), shifted(raw(nearest), starts[k])
        tail = math.sqrt(_tail_dot(dim, v, v))
        out[0] = max(v[0], 0.5 * (v[0] + tail), 0.0)
        for i in range(1, dim):
            out[i] = v[i] * (out[0] / tail) if out[0] < tail else v[i]
