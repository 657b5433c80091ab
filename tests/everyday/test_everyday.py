import cvxpy as cp
import pytest

from dikin.cvxpy import Dikin
from tests.everyday import KINDS
from tests.everyday.registry import draw
from tests.everyday.runner import run

# Its objective is known to about six digits, whichever way the last steps round.
AT_THE_LIMIT_OF_DOUBLES = ["fidelity_with_a_pure_state"]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", [k for k in KINDS if k not in AT_THE_LIMIT_OF_DOUBLES])
def test_the_answer_is_right(name, seed):
    outcome = run(draw(name, seed), Dikin())
    assert outcome.right, str(outcome)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", AT_THE_LIMIT_OF_DOUBLES)
def test_the_value_is_right_where_the_proof_may_be_weaker(name, seed):
    outcome = run(draw(name, seed), Dikin())
    assert outcome.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    assert outcome.value == pytest.approx(outcome.answer, rel=1e-5)
