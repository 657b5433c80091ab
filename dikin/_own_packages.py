"""Keeps a user's `solver.py`, `worker.py` or `service.py` from standing in for our packages."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

_ROOT = str(Path(__file__).resolve().parents[1])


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
