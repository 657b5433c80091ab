"""Semidefinite programs whose multipliers are far larger than the start's."""

from itertools import product

import numpy as np
import pytest

from solver import Cone
from solver.methods.hsd.crawl import Crawl
from solver.validation import make_problem
from tests.solver.hsd.planted import svec
from tests.solver.hsd.test_answers import proven


def cantilever(length, height):
    """The lightest truss on a grid, fixed at the left, whose compliance is at most 1."""
    nodes = list(product(range(length + 1), range(height)))
    bars = []
    for (p, start), (q, end) in product(enumerate(nodes), repeat=2):
        way = np.subtract(end, start)
        if p < q and abs(way).max() == 1 and end[0]:
            strain = np.zeros((len(nodes), 2))
            strain[p], strain[q] = -way / (way @ way), way / (way @ way)
            bars.append(np.r_[0.0, strain[height:].ravel()])
    corner = np.zeros((len(bars[0]),) * 2)
    corner[0, 0] = corner[0, -1] = corner[-1, 0] = 1.0
    A = -np.vstack((np.eye(len(bars)), np.column_stack([svec(np.outer(v, v)) for v in bars])))
    b, cones = np.r_[np.zeros(len(bars)), svec(corner)], [Cone("nonneg", len(bars))]
    return make_problem(np.ones(len(bars)), A, b, [*cones, Cone.psd(len(corner))])


def test_a_truss_takes_fewer_steps_once_z_is_enlarged(monkeypatch):
    problem = cantilever(16, 10)
    result = proven(problem)
    monkeypatch.setattr(Crawl, "mend", lambda *_: False)
    crawling = proven(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(crawling.objective))
    assert result.iterations < 0.9 * crawling.iterations
