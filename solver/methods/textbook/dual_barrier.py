"""The dual barrier method for semidefinite programs, after Benson, Ye and Zhang.

Only x and S = b − Ax are iterated on. Whenever the Newton step implies a Z ⪰ 0, its gap is known,
and t rises to aim at a fixed share of that gap. Z itself is formed only once that gap is small.
Until then the iterates show S⁻¹/t, which is what Z would be on the central path.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from ...certificate.products import norm
from ...termination.snapshot import Snapshot
from .. import setting_of
from ..context import Stall
from .run import Extra, Run
from .slack_path import SlackPath

_MAX_CENTRING_STEPS = 200
_DAMPING = 1e-4  # slacks that nothing else bounds settle at their first size over this
_GAP_SHARE = 0.3  # of the gap that the tolerance allows, at which t stops rising
_CENTRED, _PATIENCE = 0.1, 12  # a decrement, and the steps after which it is given up
_SHARE = 0.8  # of the way to the boundary, in phase I
_WIDTH = 1e-2  # the residual that phase I may leave, as a share of the tolerance


def iterates(run: Run) -> Iterator[Snapshot]:
    if run.form.zero == len(run.form.b):
        yield from run.settle_linear_algebra()
    path = SlackPath(run)
    path.damping = _DAMPING / (yield from _phase_one(run, path))
    yield from _free_line(run, path)
    path.aim_at(_first_t(run, path))
    growth, steps, before = setting_of(run.settings, "growth_factor"), 0, math.inf
    bounded: tuple[np.ndarray, np.ndarray, float] | None = None  # the last x, s and t with a Z
    try:
        while steps < _MAX_CENTRING_STEPS:
            move, decrement = path.newton()
            gap, t, point = path.gap(move), path.t, path.point
            enough = path.degree / (_GAP_SHARE * run.accuracy(run.form.c @ point.x))
            # Z's rounding errors grow with dS, so it is formed at a centre.
            is_due = gap < math.inf and 2 * t > enough and (before < _CENTRED or steps > _PATIENCE)
            yield _snapshot(run, path, "path", is_due, gap, {"proximity": decrement})
            before, steps = decrement, steps + 1
            if is_due and t > 1e4 * enough:
                raise Stall("the gap has closed, but the residuals stay above the tolerance")
            if gap < math.inf:
                bounded = point.x.copy(), point.s.copy(), t
            if is_due or (gap < math.inf and 2 * t <= enough):
                wanted = growth * path.degree / gap
                t = growth * t if is_due else min(max(wanted, t), enough)
            if t > path.t:
                steps, before = 0, math.inf
            path.aim_at(t, move)
            path.damped_step(path.newton()[0])
        raise Stall(f"{_MAX_CENTRING_STEPS} Newton steps did not reach a centre")
    except (Stall, FloatingPointError):
        if bounded and path.move_to(*bounded[:2]):
            path.aim_at(bounded[2])
            yield _snapshot(run, path, "path", True)
        raise


def _snapshot(
    run: Run,
    path: SlackPath,
    phase: str,
    form_z: bool,
    gap: float = math.inf,
    figures: Extra | None = None,
) -> Snapshot:
    """An iterate without its Z is no answer. Such ones rank last, in the order of their gaps."""
    point, t = path.point, path.t or 1.0
    z = (point.z + path.newton(form_z=True)[0].z if form_z else point.z) / t
    extra: Extra = {"phase": phase, "degree": path.degree, "z_formed": int(form_z)}
    extra |= (figures or {}) | ({"implied_gap": gap * run.unit} if gap < math.inf else {})
    found = run.snapshot((point.x, point.s[run.form.zero :], z), run.unit / t, path.step, extra)
    if form_z and path.t:
        return found
    return found._replace(info=found.info._replace(distance=3 - 1 / (1 + gap)))


def _free_line(run: Run, path: SlackPath) -> Iterator[Snapshot]:
    """A ray that changes no row, if there is one."""
    line, nothing = path.magnified(-run.form.c), np.zeros(len(run.form.b))
    if norm(run.A @ line) < 1e-9 * (gain := -float(run.form.c @ line)):
        ray = 1e15 / gain * line, nothing[run.form.zero :], nothing
        yield run.snapshot(ray, 0.0, 0.0, {"phase": "equalities"})


def _first_t(run: Run, path: SlackPath) -> float:
    """That whose centre is nearest, short of one at which the cost hardly counts."""
    move, length = path.descent(-run.form.c)
    most = 10 * path.degree / run.accuracy(0.0)
    if not length:
        return most
    return min(max(-float(path.point.z @ move.s) / length, 0.5) / length, most)


def _phase_one(run: Run, path: SlackPath) -> Generator[Snapshot, None, float]:
    """From s = b + ξe, cut the residual and centre in turn. Returns the size of that first s.

    If the residual cannot vanish, the centres' multipliers grow into a Farkas certificate.
    """
    form, point, size = run.form, path.point, 1.0
    cone_part = np.r_[np.zeros(form.zero), form.b[form.zero :]]
    while not path.move_to(point.x, cone_part + size * path.unit):
        size *= 8
        if size > 1e150:
            raise FloatingPointError
    size *= 2
    path.damping = 1 / size
    path.move_to(point.x, cone_part + size * path.unit)
    width = max(_WIDTH * run.settings.tolerance, 1e-13)
    while (miss := norm(residual := form.b - run.A @ point.x - point.s)) > width:
        move = path.solve(np.zeros(len(form.c)), residual)
        if norm((residual - run.A @ move.x)[: form.zero]) > 0.5 * miss:
            move.z[form.zero :] = 0.0
            ray = 0 * move.x, 0 * move.s[form.zero :], move.z
            yield run.snapshot(ray, 0.0, 0.0, {"phase": "equalities"})
            raise Stall("the equalities contradict each other, or are too ill-conditioned")
        step = _SHARE * path.reach(move, 1 / _SHARE)
        if step < 1:
            centring, decrement = path.newton()
            yield _snapshot(run, path, "phase I", form_z=decrement < 1)
            if not decrement < 1:
                path.damped_step(centring)
                continue
        path.take(move, step)
        if step == 1 == path.step and miss < math.sqrt(width):
            break  # what is left is rounding
    return size
