"""The stall rule, the limits on a start, and what is kept of one start for the next."""

from itertools import repeat

import pytest

from solver import Settings, solve
from solver.driver import starts
from solver.driver.starts import Start
from solver.termination.stall import Progress, StallDetector
from tests.solver.hsd.planted import planted
from tests.solver.hsd.test_answers import proven


def only(monkeypatch, *iterates, fresh=False):
    monkeypatch.setattr(starts, "FIRST_STARTS", [Start(each) for each in iterates])
    if not fresh:
        monkeypatch.setattr(starts, "FRESH_STARTS", {})


def plain(search):
    for each in search.iterates(search.presolve()):
        yield from each.passed or ()
        yield each._replace(passed=None)


@pytest.mark.parametrize(
    ("error", "effort", "advances", "count"),
    [(0.5, 1, False, 13), (0.5, 2, False, 7), (1e-7, 1, False, 3), (0.5, 1, True, None)],
)
def test_patience_shrinks_with_the_error(error, effort, advances, count):
    detector, progress = StallDetector(), Progress((error, 1), effort, advances)
    assert next((k for k in range(60) if detector.has_stalled(progress)), None) == count


@pytest.mark.parametrize(("complementarity", "iterations"), [(0.5, 59), (1e-9, 13)])
def test_a_closing_gap_is_progress_only_while_it_matters(complementarity, iterations, monkeypatch):
    def stand_still(search):
        first = next(plain(search))
        for k in range(60):
            info = first.info._replace(products=0.5**k, complementarity=complementarity)
            yield first._replace(info=info, effort=1.0)

    only(monkeypatch, stand_still)
    result = solve(planted("lp", 0)[0])
    assert (result.status, result.reason) == ("stalled", "no_progress")
    assert result.iterations == iterations


@pytest.mark.parametrize(("distance", "status"), [(1e-6, "near_optimal"), (1e-3, "stalled")])
def test_a_start_that_only_seems_nearer_does_not_replace_the_best(distance, status, monkeypatch):
    def stop_early(search):
        yield next(each for each in plain(search) if each.info.distance < distance)

    def seem_nearer(search):
        first = next(plain(search))
        yield first._replace(info=first.info._replace(distance=1e-13, near_distance=1e-13))

    only(monkeypatch, stop_early, seem_nearer)
    problem, optimum = planted("lp", 0)
    result = solve(problem, Settings(tolerance=1e-14))
    assert (result.status, result.objective) == (status, pytest.approx(optimum, rel=1e-2))


def test_each_start_has_the_default_limit_to_itself(monkeypatch):
    only(monkeypatch, lambda search: repeat(next(plain(search))._replace(effort=0.0), 198), plain)
    problem = planted("lp", 0)[0]
    assert proven(problem).iterations > 200
    result = solve(problem, Settings(max_iterations=200))
    assert (result.status, result.reason) == ("iteration_limit", "iteration_limit")


@pytest.mark.parametrize(("near_distance", "status"), [(9e-6, "near_optimal"), (2e-5, "stalled")])
def test_a_near_claim_has_no_allowance_on_the_objective(near_distance, status, monkeypatch):
    def stop_early(search):
        near = next(each for each in plain(search) if each.info.distance < 1e-7)
        yield near._replace(info=near.info._replace(near_distance=near_distance))

    only(monkeypatch, stop_early)
    assert solve(planted("lp", 0)[0], Settings(tolerance=1e-14)).status == status


@pytest.mark.parametrize("name", ["careful", "proximal", None])
def test_a_fresh_start_takes_over_after_a_stall(name, monkeypatch):
    def break_down(search):
        yield next(plain(search))
        raise FloatingPointError

    only(monkeypatch, break_down, fresh=True)
    monkeypatch.setattr(starts, "FRESH_STARTS", {name: starts.FRESH_STARTS[name]} if name else {})
    problem, optimum = planted("soc", 2)
    result = solve(problem)
    if name:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
    else:
        assert (result.status, result.reason) == ("stalled", "numerical_error")
