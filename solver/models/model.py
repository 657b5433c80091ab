"""A problem together with what is needed to answer it in the terms in which it was stated.

A kind is a module of this package with `answer(model, result) -> dict`. If it can be posted as
JSON, it is listed in `KINDS` and has `FIELDS`, `REQUIRED` and `build(fields, limits) -> Model`.
If standard rows state its limits, `linear_limits(model) -> LinearLimits` says which.
"""

import importlib
from dataclasses import dataclass, field
from functools import cache
from types import ModuleType
from typing import Any, Generic

import numpy as np
from typing_extensions import TypeVar

from ..errors import InputError
from ..problem import Problem
from ..program import NonlinearProgram
from ..result import Result

# Stored models hold these names.
KINDS = ("conic", "linear", "geometric", "lp_norm", "entropy", "polynomial", "nonlinear")
_FILE_KINDS = ("conic_file", "linear_conic")
# Those that a `LinearProgram` compiles to.
LINEAR_KINDS = ("linear", "linear_conic")
P = TypeVar("P", bound=Problem | NonlinearProgram, default=Problem, covariant=True)


@cache
def kind_module(kind: str) -> ModuleType:
    if kind not in KINDS and kind not in _FILE_KINDS:
        raise InputError(f"the kind of model {kind!r} is not known to this release")
    return importlib.import_module(f"{__package__}.{kind}")


@dataclass(frozen=True, eq=False)
class Model(Generic[P]):
    problem: P
    settings: dict[str, Any] = field(default_factory=dict)  # those given with the problem
    warnings: list[str] = field(default_factory=list)
    kind: str = "conic"
    # The kind's own data. Each value is a numeric array or something that JSON can hold.
    readback: dict[str, Any] = field(default_factory=dict)

    def answer(self, result: Result) -> dict[str, Any]:
        """The fields that this kind adds to a result, as plain JSON values."""
        with np.errstate(all="ignore"):  # the last iterate of a failed solve may overflow
            fields = result.extra | kind_module(self.kind).answer(self, result)
            if "repair" in fields:
                from .repairs import named_repair  # which imports this module

                fields["repair"] = named_repair(self, result)
        return fields


AnyModel = Model[Problem | NonlinearProgram]
