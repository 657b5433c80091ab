"""Recognise a nonlinear program that is linear or convex quadratic, and so has a global proof."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..certificate.evaluator import Evaluation
from ..errors import InputError
from ..methods import METHODS
from ..methods.degrees import degrees_of
from ..methods.smooth import with_smooth_method
from ..program import FIXED_POWER, PRODUCT, SUM, Graph, NonlinearProgram
from ..settings import Settings
from ..validation import Limits
from .linear_program import Entries, LinearProgram, doubles
from .linear_rows import compile_program
from .model import AnyModel, Model

_MOST_PRODUCTS = 1e9  # for P
_LARGEST_OFFSET = 1e8  # multiplied out, (x − c)² keeps its least value only to the rounding of c²


def fitted(model: AnyModel, settings: Settings, limits: Limits) -> tuple[AnyModel, Settings]:
    """What to solve: a nonlinear model as one of the kind `linear`, if it and the method allow."""
    if not isinstance(model.problem, NonlinearProgram):
        return model, settings
    if settings.method in METHODS and (linear := as_linear(model.problem, limits)):
        return replace(linear, settings=model.settings, warnings=model.warnings), settings
    return model, with_smooth_method(settings)


def as_linear(program: NonlinearProgram, limits: Limits) -> Model | None:
    graph, (m, n) = program.graph, program.shape
    degrees = degrees_of(graph, n)
    if degrees[graph.roots[:-1]].max(initial=0) > 1 or degrees[graph.roots[-1]] > 2:
        return None
    with np.errstate(all="ignore"):
        origin = Evaluation(graph, np.zeros(n))
        if (parts := _derivatives(graph, origin, n)) is None:
            return None
    (J, P), values = parts, origin.values[graph.roots]
    root = graph.roots[m]
    stated = graph.constants[root] if graph.operators[root] == SUM else 0.0
    if P.nnz and abs(values[m] - stated) > _LARGEST_OFFSET:
        return None
    # Beside much larger entries, these signs of a saddle would pass for rounding.
    if ((program.sign * P.diagonal() <= 0) & (abs(P).sum(axis=0) > 0)).any():
        return None
    A, shift = J[:m].tocoo(), np.append(values[:m], np.zeros(n))
    lower, upper = doubles(program.lower - shift), doubles(program.upper - shift)
    linear = LinearProgram(
        name=program.name, sense=program.sense, offset=float(values[m]),
        variables={name: k for k, name in enumerate(program.variable_names)},
        c=doubles(J[[m]].toarray()), lower=lower[m:], upper=upper[m:],
        constraints={name: k for k, name in enumerate(program.row_names)},
        row_lower=lower[:m], row_upper=upper[:m], A=_entries(A), P=_entries(sp.triu(P, 0, "coo")),
    )  # fmt: skip
    try:
        model = compile_program(linear, limits)
    except InputError:  # it is not convex
        return None
    if model.warnings:  # nor is one that is so only up to its rounding
        return None
    # The constraints' own constants were moved into their limits.
    return replace(model, readback=model.readback | {"constants": values[:m]})


def _entries(matrix: sp.coo_array) -> Entries:
    return Entries.of(matrix.row, matrix.col, matrix.data)


def _derivatives(
    graph: Graph, origin: Evaluation, n: int
) -> tuple[sp.csr_array, sp.csr_array] | None:
    """The gradients of the roots and the objective's Hessian. None if they are too dense."""
    count = len(graph.operators)
    step = sp.csr_array((origin.partials, graph.arguments, graph.starts), (count, count))
    gradients = paths = sp.eye_array(count, n, format="csr")
    while (paths := step @ paths).nnz:  # of one more edge
        gradients = gradients + paths
    adjoints = origin.adjoints(np.append(np.zeros(len(graph.roots) - 1), 1.0))
    nodes = np.flatnonzero(np.isin(graph.operators, (PRODUCT, FIXED_POWER)))
    first = gradients[graph.arguments[graph.starts[nodes]]]
    second = gradients[graph.arguments[graph.starts[nodes + 1] - 1]]  # a square's is the same
    if np.diff(first.indptr).astype(float) @ np.diff(second.indptr) > _MOST_PRODUCTS:
        return None
    half = first.T @ sp.diags_array(adjoints[nodes]) @ second
    return gradients[graph.roots], half + half.T
