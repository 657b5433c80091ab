"""Keeps a user's `solver.py`, `worker.py` or `service.py` from standing in for our packages."""

import importlib.util
import sys
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

_ROOT = str(Path(__file__).resolve().parents[1])
_ALIAS = "_dikin_solver"


class _Finder:
    # Putting _ROOT first on sys.path would let any installed package shadow the standard library.
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        ours = name in ("solver", "worker", "service")
        return PathFinder.find_spec(name, [_ROOT]) if ours else None


def prefer_own_packages() -> None:
    """For the `dikin` command alone: in a user's program, those names are the user's."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


def solver_module(name: str) -> Any:
    """A module of our `solver`, in a program where that name may be the user's."""
    return importlib.import_module(f"{_solver_package()}.{name}")


@cache
def _solver_package() -> str:
    ours = Path(_ROOT, "solver", "__init__.py")
    if "solver" in sys.modules:
        found = getattr(sys.modules["solver"], "__file__", None)
    else:
        found = getattr(importlib.util.find_spec("solver"), "origin", None)
    if found and Path(found).resolve() == ours.resolve():
        return "solver"
    sys.meta_path.append(_Alias)
    return _ALIAS


class _Alias:
    """The package imports its own parts by relative names, so it works under any other."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        file = Path(_ROOT, "solver", "__init__.py")
        return importlib.util.spec_from_file_location(name, file) if name == _ALIAS else None
