import math

import pytest

from benchmarks import everyday
from dikin.cvxpy import Dikin
from tests.everyday.runner import Outcome


def test_a_sweep_without_misses_prints_the_totals_alone(capsys):
    everyday.main(["--seeds", "2", "--first-seed", "3", "--only", "risk_parity"])
    assert capsys.readouterr().out.splitlines() == [
        "Dikin is right on 2 of 2 draws",
        "Clarabel is right on 2 of 2 draws",
        "Clarabel is right and Dikin is not on 0",
    ]


def test_a_miss_is_listed_with_its_seed_and_counted(capsys):
    everyday.sweep(["risk_parity"], [3], Dikin(max_iterations=1))
    miss, ours, _, behind = capsys.readouterr().out.splitlines()
    assert miss.startswith("risk_parity: Dikin misses 1 (3: user_limit")
    assert ours == "Dikin is right on 0 of 1 draws"
    assert behind == "Clarabel is right and Dikin is not on 1"


@pytest.mark.parametrize(
    ("status", "value", "answer", "right"),
    [
        ("optimal", -100.0009, -100.0, True),
        ("optimal", -100.0011, -100.0, False),
        ("optimal", 9e-8, 0.0, True),
        ("optimal", 2e-7, 0.0, False),
        ("optimal", math.nan, 1.0, False),
        ("optimal_inaccurate", 1.0, 1.0, False),
        ("infeasible", math.inf, "infeasible", True),
        ("infeasible_inaccurate", math.inf, "infeasible", False),
        ("unbounded", -math.inf, "infeasible", False),
    ],
)
def test_only_a_firm_status_and_a_close_value_are_right(status, value, answer, right):
    assert Outcome(status, value, answer).right is right
