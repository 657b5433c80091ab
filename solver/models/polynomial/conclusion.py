"""What a relaxation's result says about the polynomial problem."""

from typing import Any

import numpy as np

from ...result import Result
from ..assembly import conflict, conflict_weights
from ..model import Model
from ..named import by_name, constraint_table
from .atoms import ranks
from .minimizers import find_minimizers, objective_tolerance
from .program import BOTH
from .proof import Proof
from .relaxation import Relaxation

_MESSAGES = {
    "attained": "The bound is the global optimum: each of `minimizers` is feasible and attains it.",
    "bound": (
        "The relaxation gives a bound, but no point was found that attains it. "
        "A higher `order` may tighten it."
    ),
    "infeasible": "No real point meets the constraints.",
    "no_bound": (
        "The relaxation gives no bound, which does not show that your problem is unbounded. "
        "Bound every variable, or raise `order`."
    ),
    "inaccurate": (
        "Rounding has spoiled the relaxation's value. Only `proven_bound`, if there is one, holds. "
        "Shift and scale the variables to lie within ±1, or lower `tolerance`."
    ),
    "undetermined": "The solve ended without a claim. Only `proven_bound`, if there is one, holds.",
}
_UNPROVEN = (
    " `proven_bound` does not confirm the bound, which may then fail at points so far out that "
    "`identity_error` matters there. Tight bounds on every variable usually confirm it."
)
_BY_STATUS = {
    "optimal": "bound",
    "near_optimal": "bound",
    "infeasible": "infeasible",
    "unbounded": "no_bound",
}


def answer(model: Model, result: Result) -> dict[str, Any]:
    data, relaxation = model.readback, Relaxation(model)
    names, n = data["variables"], len(data["variables"])
    conclusion = _BY_STATUS.get(result.status, "undetermined")
    bound, proven = np.nan, -np.inf
    points: list[np.ndarray] = []
    prices = np.full(n + len(data["constraints"]), np.nan)
    fields = dict.fromkeys(("ranks", "gram_matrices", "multipliers", "identity_error"))

    if result.z is not None and np.abs(result.z).max() < 1e150:
        proof = Proof(relaxation, result.z, with_objective=conclusion != "infeasible")
        fields |= proof.fields(data)
        if conclusion == "infeasible":
            fields["conflict"] = _conflict(data, relaxation, conflict_weights(result))
        else:
            proven = proof.proven_level()
        if conclusion == "bound" and result.x is not None:
            moments = relaxation.moments(result.x)
            fields["ranks"] = ranks(relaxation, moments)
            points, refuted = find_minimizers(relaxation, moments, proof.level)
            loss = min(proof.level - proven, proof.loss_at(np.nan_to_num(moments)))
            if refuted or (not points and loss > objective_tolerance(relaxation, proof.level)):
                conclusion = "inaccurate"
            else:
                conclusion = "attained" if points else "bound"
                bound, prices = proof.level, proof.prices(moments, len(prices))

    doubt = bound - proven > objective_tolerance(relaxation, bound)
    value = relaxation.monomials.value
    first = points[0] if points else np.full(n, np.nan)
    activities = np.array([value(p, first) if points else np.nan for p in relaxation.expressions])
    return {
        "conclusion": conclusion,
        "message": _MESSAGES[conclusion] + (_UNPROVEN if doubt else ""),
        **by_name(("bound", "proven_bound"), relaxation.sign * np.array([bound, proven])),
        "order": relaxation.order,
        "minimizers": [
            {
                "variables": by_name(names, point * relaxation.units),
                "objective_value": relaxation.sign * value(relaxation.objective, point) + 0.0,
            }
            for point in points
        ],
        "variables": by_name(names, first * relaxation.units),
        "constraints": constraint_table(data["constraints"], activities, prices[n:]),
        "reduced_costs": by_name(names, prices[:n]),
        **fields,
    }


def _conflict(
    data: dict[str, Any], relaxation: Relaxation, weights: np.ndarray
) -> list[dict[str, Any]]:
    limits = [
        (block.owner, side, np.abs(part).max())
        for block, part in zip(relaxation.blocks[1:], relaxation.by_block(weights)[1:], strict=True)
        for side in ((-1, 1) if block.side == BOTH else (block.side,))
    ]
    return conflict(data, *np.array(limits).reshape(-1, 3).T)
