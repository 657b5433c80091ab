import math

import pytest

from benchmarks.solvers import scores
from benchmarks.solvers.entrants import ENTRANTS
from benchmarks.solvers.generated import FAMILIES
from benchmarks.solvers.scores import Timing


@pytest.mark.parametrize("family", FAMILIES)
def test_the_peers_agree_on_each_generated_family(family):
    problem = FAMILIES[family](400, 0)
    found = {name: e.prepare(problem)() for name, e in ENTRANTS.items() if e.takes(problem)}
    assert len(found) >= 2
    for name, outcome in found.items():
        assert outcome == ("optimal", pytest.approx(found["dikin"][1], rel=1e-5, abs=1e-6)), name


def test_a_wrong_figure_does_not_count(tmp_path):
    right, wrong = Timing("optimal", 1.0, 0.03), Timing("optimal", 1.1, 0.001)
    times = [
        scores.judged({"dikin": right, "peer": wrong}),
        scores.judged({"dikin": right, "peer": right._replace(seconds=0.01)}),
    ]
    assert times[0] == {"dikin": 0.03, "peer": math.inf}
    assert scores.table({"lp": times}).endswith("| lp | peer | 1/2 | 10.0 | 2.00 |")
    assert scores.profile(times, "dikin") == pytest.approx([1, 3])
    scores.draw_profiles({"lp": times}, tmp_path / "profiles.png")
    assert (tmp_path / "profiles.png").read_bytes().startswith(b"\x89PNG")
