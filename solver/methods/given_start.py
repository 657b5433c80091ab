"""Carry the user's start from the posted problem into the one that a method iterates on."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..fields import vector
from ..presolve.canonical import sort_rows
from ..presolve.pipeline import Presolved
from ..standard.form import StandardForm
from .context import Context


class Start(NamedTuple):
    """None stands for a part that was not given. No part need be feasible or interior."""

    x: np.ndarray | None = None
    s: np.ndarray | None = None
    z: np.ndarray | None = None


def matrix_of(form: StandardForm) -> sp.csc_array:
    return form.A.to_scipy(len(form.b))


def given_start(context: Context, presolved: Presolved, parts: str = "xsz") -> Start:
    """`settings.start` in the terms of `presolved`, which was made with `reductions=False`.

    `parts` are those that the method can use. What is left unused gets a warning.
    """
    problem, given = context.problem, context.settings.start or {}
    vectors = {name: vector(value, name) for name, value in given.items() if value is not None}
    for name in sorted(vectors.keys() - set(parts)):
        del vectors[name]
        context.warn(f"settings.start.{name} was ignored: {context.settings.method} needs none.")
    if not vectors:
        return Start()
    if len(presolved.form.c) != len(problem.c):
        context.warn("settings.start was ignored: a cone is solved with variables of its own.")
        return Start()
    if problem.catalog_rows and vectors.keys() != {"x"}:
        context.warn("Only x of settings.start can be used with these cones.")
    x = vectors["x"] / presolved.units.column if "x" in vectors else None
    if problem.catalog_rows:
        return Start(x)
    none = np.zeros(len(problem.b))
    point = np.zeros(len(problem.c)), vectors.get("s", none), vectors.get("z", none)
    rows = sort_rows(problem, recognise=not context.barriers)[1]
    _, s, z = presolved.carry(*(rows.carry(*point) if rows else point))
    return Start(x, s if "s" in vectors else None, z if "z" in vectors else None)
