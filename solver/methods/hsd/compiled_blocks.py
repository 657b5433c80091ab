"""Small semidefinite blocks in the compiled step: `Condensed` and its batch, as inner functions.

Without such blocks every array is empty, and they do nothing.
"""

from typing import NamedTuple

import numpy as np

from ...cones.types.psd import batch as psd
from ...kkt import condensed, schur
from ...kkt.low_rank import Terms
from ...kkt.schur_plan import Members, Samples
from ...kkt.schur_samples import Plan, Scratch
from ...linalg.sparse import Csc
from ...linalg.vectors import add_multiple, clear
from ...runtime.compiled import inner, raw

_MOST_FLOPS = 1e6  # the sum of their orders' cubes, from which the interpreter's time is slight


class Blocks(NamedTuple):
    scaling: psd.HkmScaling
    plan: Plan
    output: schur.Output
    scratch: Scratch
    A: Csc
    touched: np.ndarray
    touched_rows: np.ndarray
    pulled: np.ndarray
    pulled_back: np.ndarray


def _no_blocks() -> Blocks:
    i8, i4, f8, b1 = (np.empty(0, kind) for kind in (np.int64, np.int32, float, bool))
    matrix, members = Csc(i4, i4, f8), Members(i8, i8, i8, i4, i4, f8, i4)
    return Blocks(
        psd.HkmScaling(i8, i8, i8, f8, f8, f8, f8, f8, b1),
        Plan(members, Terms(i8, f8, matrix), Samples(i8, i4, i4, b1, matrix)),
        schur.Output(i8, i8, i8, f8, f8),
        Scratch(f8, f8, f8, i8, i8, f8, f8),
        matrix, np.empty(0, np.uint8), i8, f8, f8,
    )  # fmt: skip


NO_BLOCKS = _no_blocks()


def blocks_of(
    rows: condensed.Condensed, diagonal: np.ndarray, entries: np.ndarray
) -> Blocks | None:
    """None if they are large."""
    scaling = rows.batch.scaling
    if sum(order**3 for order in scaling.orders.tolist()) >= _MOST_FLOPS or not rows.schur.is_short:
        return None
    plan, output, scratch = rows.schur.arguments(diagonal, entries)
    return Blocks(scaling, plan, output, scratch, *rows.arrays)


@inner
def assemble(blocks: Blocks) -> None:
    if len(blocks.pulled):
        clear(len(blocks.output.entries), raw(blocks.output.entries))
        first, end = int(0), len(blocks.plan.members.column)  # noqa: UP018, RUF046
        schur.assemble_members(
            blocks.scaling, blocks.plan, blocks.output, blocks.scratch, first, end
        )


@inner
def set_residual(blocks: Blocks, r_p: np.ndarray) -> None:
    psd.apply_in_all(blocks.scaling, blocks.touched, r_p, blocks.pulled)
    clear(len(blocks.pulled_back), raw(blocks.pulled_back))
    condensed.subtract_transposed(blocks.A, -1.0, blocks.pulled, blocks.pulled_back)


@inner
def condense(
    blocks: Blocks, r_p: np.ndarray, weight: float, target: np.ndarray, right: np.ndarray
) -> float:
    """Add the blocks' share to `right`. Returns their r_pᵀdz at dx = 0."""
    n = len(blocks.pulled_back)
    add_multiple(n, -weight, raw(blocks.pulled_back), raw(right))
    condensed.subtract_transposed(blocks.A, 1.0, target, right[:n])
    rows, pulled = blocks.touched_rows, blocks.pulled
    return condensed.work_of(rows, r_p, weight, pulled, target, blocks.pulled_back, right[:0])
