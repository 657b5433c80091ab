"""What a caller may ask of a solve. The readers and the OpenAPI schema follow from `RULES`."""

import dataclasses
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import fields
from .errors import InputError

METHOD_NAMES = (
    "hsd", "mehrotra", "barrier", "short_step", "dual_short_step", "primal_short_step",
    "long_step", "potential_reduction", "affine_scaling", "inexact_short_step", "monte_carlo",
    "admm", "karmarkar", "polyhedral", "dual_barrier", "line_search", "newton",
    "gradient_descent", "steepest_descent",
)  # fmt: skip


class _Unchosen(str):
    """The default method's name, where the caller gave none."""

    def __repr__(self) -> str:
        return "None"


@dataclass(frozen=True)
class Rule:
    kind: Any  # bool, int, float, dict for a point, Mapping for weights, or a tuple of words
    description: str
    gt: int | None = None
    ge: int | None = None
    lt: int | None = None
    le: float | None = None
    # Values that `Settings` takes although a request may not hold them.
    also: Callable[[Any], Any] = lambda value: False
    special: bool = False  # a method ignores it unless its description names it
    # If not, a job holds it only when it was changed, so that earlier workers can run the others.
    always_stored: bool = True

    def check(self, value: Any, place: str) -> Any:
        if self.kind is bool:
            return fields.flag(value, place)
        if self.kind is dict:
            parts = fields.record(value, place, ("x", "s", "z")).items()
            return {k: fields.vector(v, f"{place}.{k}").tolist() for k, v in parts if v is not None}
        if self.kind is Mapping:
            return _weights(value, place)
        if isinstance(self.kind, tuple):
            return fields.choice(value, place, self.kind)
        whole = self.kind is int
        found = fields.whole(value, place, self.ge or 0) if whole else fields.number(value, place)
        if wanted := self._unmet(found):
            raise InputError(f"{place}: must be {wanted}, found {found:{',' if whole else 'g'}}")
        return found

    def _unmet(self, value: float) -> str | None:
        if self.gt is not None and self.le is not None and not self.gt < value <= self.le:
            return f"above {self.gt} and at most {self.le:g}".replace("e+0", "e")
        if self.gt is not None and value <= self.gt:
            return f"above {self.gt}"
        if self.ge is not None and value < self.ge:
            return f"{self.ge} or more"
        if self.lt is not None and value >= self.lt:
            return f"below {self.lt}"
        return f"at most {self.le:,}" if self.le is not None and value > self.le else None


def _weights(value: Any, place: str) -> dict[str, float | str] | list[float | str]:
    if isinstance(value, list | tuple | np.ndarray):
        return [
            v if type(v) is float and 0 < v < np.inf else _weight(v, f"{place}[{k}]")
            for k, v in enumerate(fields.sequence(value, place))
        ]
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected weights by name, found {fields.shown(value)}")
    return {
        fields.text(str(name), place): _weight(weight, f"{place}[{fields.shown(name)}]")
        for name, weight in value.items()
    }


def _weight(value: Any, place: str) -> float | str:
    with suppress(InputError):
        weight = (
            np.inf
            if isinstance(value, str) and value == "fixed"
            else fields.number(value, place, infinite=True)
        )
        if weight > 0:
            return "fixed" if weight == np.inf else weight
    raise InputError(f'{place}: expected a number above 0 or "fixed", found {fields.shown(value)}')


def _setting(default: Any, kind: Any, description: str, **rule: Any) -> Any:
    return dataclasses.field(default=default, metadata={"rule": Rule(kind, description, **rule)})


def _flag(description: str, **rule: Any) -> Any:
    return _setting(False, bool, description, also=lambda v: v >= 0, **rule)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None stands for the default, which may be the method's own."""

    method: str = _setting(
        _Unchosen("hsd"), METHOD_NAMES,
        "The algorithm. If none is given, admm may run before hsd, and a nonlinear model gets "
        "line_search.",
    )  # fmt: skip
    tolerance: float = _setting(
        1e-8, float, "Relative bound on the residuals and the gap.",
        gt=0, lt=1, also=lambda v: 0 < v < np.inf,
    )  # fmt: skip
    max_iterations: int | None = _setting(
        None, int, "By default, the method's own limit.", ge=0, also=lambda v: v >= 0
    )
    # What is left until a deadline may be negative.
    time_limit: float | None = _setting(
        None, float, "Seconds of solving.", gt=0, also=lambda v: v >= -np.inf
    )
    record_iterates: bool = _flag("Keep x, s and z of every iterate.")
    seed: int | None = _setting(
        None, int, "For methods that draw random numbers.", ge=0, also=np.random.default_rng
    )
    diagnose: bool = _flag("Also classify feasibility, attainment and the gap.")
    vertex: bool = _flag("Round an LP's solution to a vertex, with its basis.")
    relax_integrality: bool = _flag("Let integer variables take fractional values.")
    start: dict[str, Any] | None = _setting(  # noqa: RUF009 (it makes a field)
        None, dict, 'Where to start: any of x, s and z, as in {"x": [1, 2]}.', special=True
    )
    growth_factor: float | None = _setting(
        None, float, "What t = 1/μ is multiplied by after each centring.",
        gt=1, le=1e6, also=lambda v: v > 1, special=True,
    )  # fmt: skip
    affine_step: str = _setting(
        "long", ("long", "short"),
        "Step towards the boundary (long) or within Dikin's ellipsoid (short).", special=True,
    )  # fmt: skip
    step_fraction: float | None = _setting(
        None, float, "The share of the way to the boundary, or to the ellipsoid.",
        gt=0, lt=1, also=lambda v: 0 <= v <= 1, special=True,
    )  # fmt: skip
    gradient_error: float | None = _setting(
        None, float, "Relative size of the seeded error in the barrier's gradient.",
        ge=0, special=True,
    )  # fmt: skip
    hessian_error: float | None = _setting(
        None, float, "Relative size of the seeded error in the barrier's Hessian.",
        ge=0, special=True,
    )  # fmt: skip
    samples: int | None = _setting(
        None, int, "Points drawn for each estimate of a barrier.",
        ge=1, le=1_000_000, also=lambda v: isinstance(v, int) and v > 0, special=True,
    )  # fmt: skip
    sampling: str = _setting(
        "adaptive", ("adaptive", "uniform"),
        "Refit the sample at each step, or keep one uniform sample.", special=True,
    )  # fmt: skip
    step_search: str = _setting(
        "backtracking", ("backtracking", "exact"),
        "Halve a step until it gains enough, or find the least value along it.", special=True,
    )  # fmt: skip
    descent_norm: str = _setting(
        "l1", ("l1", "hessian"),
        "The norm of steepest descent: l1, or the quadratic one of the Hessian at the start.",
        special=True,
    )  # fmt: skip
    direction: str = _setting(
        "nt", ("nt", "hkm", "aho"),
        "How a semidefinite block's complementarity is linearized.",
        special=True, always_stored=False,
    )  # fmt: skip
    centring: str = _setting(
        "damped", ("damped", "auxiliary_path"),
        "Reach the central path by damped Newton steps, or by short steps back along the path "
        "through the start.", special=True, always_stored=False,
    )  # fmt: skip
    error_model: str = _setting(
        "unstructured", ("unstructured", "structured"),
        "Whether the seeded errors are unrelated, or those of a logarithmically homogeneous "
        "estimate of the barrier.", special=True, always_stored=False,
    )  # fmt: skip
    prove: bool = _flag(
        "Also prove the optimum, or bounds on it, with no tolerance.", always_stored=False
    )
    ranges: bool = _flag(
        "Also give the ranges over which an LP's prices and solution hold.", always_stored=False
    )
    repair: bool = _flag(
        "If infeasible, also give the least move of limits that mends it.", always_stored=False
    )
    repair_weights: Mapping[str, float | str] | list[float | str] | None = _setting(  # noqa: RUF009
        None, Mapping,
        'What a unit move of each limit costs a repair, as in {"wood": 2, "*bounds": "fixed"}, or '
        "a list with an entry for each standard row. It implies `repair`.", always_stored=False,
    )  # fmt: skip

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not (default := _DEFAULTS[name]):
                object.__setattr__(self, name, default if value is None else _checked(name, value))
        if self.repair_weights is not None:
            object.__setattr__(self, "repair", True)

    def __eq__(self, other: object) -> bool:
        """An hsd that was asked for is not the default, which may run admm first."""
        if not isinstance(other, Settings):
            return NotImplemented
        return stored_settings(self) == stored_settings(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))


def stored_settings(settings: Settings) -> dict[str, Any]:
    """As a job holds them. `method_given` tells an hsd that was asked for from the default."""
    given = settings.method == Settings.method and not leaves_choice(settings)
    stored = vars(settings) | {"method": settings.method[:]}
    for name in _STORED_IF_CHANGED:
        if stored[name] == _DEFAULTS[name]:
            del stored[name]
    return stored | {"method_given": True} if given else stored


def restored_settings(stored: dict[str, Any]) -> Settings:
    given = {name: value for name, value in stored.items() if value != _DEFAULTS.get(name, ...)}
    if given.pop("method_given", False):
        given["method"] = stored["method"]
    return Settings(**given)


def leaves_choice(settings: Settings) -> bool:
    """Whether the solver may choose the method."""
    return isinstance(settings.method, _Unchosen)


RULES: dict[str, Rule] = {each.name: each.metadata["rule"] for each in dataclasses.fields(Settings)}
_DEFAULTS = {each.name: each.default for each in dataclasses.fields(Settings)}
_STORED_IF_CHANGED = [name for name, rule in RULES.items() if not rule.always_stored]


def _checked(name: str, value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1 and name != "repair_weights":
        value = value.item()
    try:
        return RULES[name].check(value, f"settings.{name}")
    except InputError:
        with suppress(TypeError, ValueError):
            if RULES[name].also(value):
                return value
        raise
