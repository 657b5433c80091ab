"""Where compiled kernels are kept, and when they go stale.

Numba's own cache misses a change to a callee in another file. Here each module's kernels live in
a folder named after its source and that of every module of ours that it imports.
"""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"\nfrom (\.*)([\w.]*) import (\([^)]*\)|.*)")


def cache_folder() -> Path:
    base = os.environ.get("DIKIN_CACHE_DIR") or platformdirs.user_cache_dir("dikin")
    return Path(base) / f"kernels-numba{numba.__version__}"


@cache
def _direct_imports(path: Path) -> tuple[Path, ...]:
    return tuple(_imported_files(path))


def _imported_files(path: Path) -> Iterator[Path]:
    """By a pattern, since parsing every module would take a third of a command's time."""
    for dots, module, names in _IMPORT.findall("\n" + path.read_text("utf-8")):
        if not dots and module.partition(".")[0] != _PACKAGE.name:
            continue
        root = path.parents[len(dots) - 1] if dots else _PACKAGE.parent
        target = root.joinpath(*module.split("."))
        if (file := target.with_suffix(".py")).is_file():
            yield file
            continue
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            for file in (target / f"{name}.py", target / "__init__.py"):
                if file.is_file():
                    yield file
                    break


@cache
def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


@cache
def fingerprint(path: Path) -> str:
    """A digest of a source file and of all files of this package that it imports."""
    reached, pending = {path}, [path]
    while pending:
        new = set(_direct_imports(pending.pop())) - reached
        reached |= new
        pending += new
    digests = sorted(map(_digest, reached))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


class ContentLocator:
    """Numba's cache locator protocol, keyed by content rather than by path and file time."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno
        self._stamp = fingerprint(Path(source).resolve())
        self._folder = cache_folder() / f"{function.__module__}-{self._stamp}"

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "ContentLocator":
        return cls(function, source)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return str(self._line)


class KernelCache(FunctionCache):
    """Loads machine code without first importing the whole compiler, as Numba's own does."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # in a read-only folder, the kernel serves this process alone
            super().save_overload(sig, data)
