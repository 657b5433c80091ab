import math
from dataclasses import asdict

import numpy as np
import pytest

from solver import Cone, InputError, Settings, make_problem, solve
from solver.methods import METHODS, SMOOTH_METHODS
from solver.settings import METHOD_NAMES, RULES, restored_settings, stored_settings
from solver.validation import make_settings

AT_LEAST_TWO = make_problem([1], [[-1]], [-2], [Cone("nonneg", 1)])


def test_each_method_has_a_description():
    assert tuple(METHODS | SMOOTH_METHODS) == METHOD_NAMES


def test_stored_settings_open_as_they_were():
    settings = make_settings({"method": "barrier", "start": {"x": [3]}, "seed": "4"})
    assert Settings(**asdict(settings)) == settings
    assert Settings(**dict.fromkeys(RULES)) == Settings()


@pytest.mark.parametrize(
    ("name", "value"),
    [("direction", "aho"), ("centring", "auxiliary_path"), ("error_model", "structured")],
)
def test_a_setting_that_earlier_workers_lack_is_stored_only_if_changed(name, value):
    assert name not in stored_settings(Settings())
    assert getattr(restored_settings(stored_settings(Settings(**{name: value}))), name) == value


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, "many") for name in RULES),
        *((name, math.nan) for name in RULES),
        *((name, -1) for name in RULES if name != "time_limit"),
        ("tolerance", np.ones(2)),
        ("tolerance", 0),
        ("growth_factor", 1),
        ("step_fraction", 2),
        ("samples", 2.5),
        ("start", {"y": [1]}),
        ("start", {"x": [math.inf]}),
    ],
)
def test_a_bad_value_is_named(name, value):
    with pytest.raises(InputError, match=rf"^settings\.{name}\b"):
        Settings(**{name: value})


@pytest.mark.parametrize(
    ("given", "status"),
    [
        ({"tolerance": np.float32(1e-6), "max_iterations": np.int64(50)}, "optimal"),
        ({"tolerance": np.array(1e-6), "time_limit": np.array([60])}, "optimal"),
        ({"tolerance": 1, "time_limit": math.inf, "max_iterations": math.inf}, "optimal"),
        ({"record_iterates": 1, "vertex": np.True_, "max_iterations": 1e3}, "optimal"),
        ({"seed": np.random.default_rng(0), "samples": 10**7}, "optimal"),
        ({"method": "barrier", "start": {"x": np.array([3]), "s": None}}, "optimal"),
        ({"method": "affine_scaling", "affine_step": "short", "step_fraction": 1}, "optimal"),
        ({"method": "barrier", "max_iterations": 0}, "iteration_limit"),
        ({"method": "barrier", "time_limit": -0.5, "tolerance": 1e-300}, "time_limit"),
    ],
)
def test_python_callers_may_give_more_than_a_request_may(given, status):
    assert solve(AT_LEAST_TWO, Settings(**given)).status == status


def test_a_method_that_was_asked_for_is_not_the_default():
    assert Settings() == Settings(method=None) != Settings(method="hsd")
    assert Settings().method == "hsd" and len({Settings(), Settings(method=None)}) == 1
