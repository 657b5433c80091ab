"""Starting our own modules as child processes."""

import contextlib
import ctypes
import os
import signal
import site
import sys
from importlib.util import cache_from_source
from pathlib import Path

import platformdirs

_ROOT = str(Path(__file__).resolve().parents[1])
_PR_SET_PDEATHSIG = 1


def module_command(module: str, *arguments: str) -> list[str]:
    # -P keeps a `solver.py` in the user's folder from shadowing our package.
    return [sys.executable, "-P", "-m", module, *arguments]


def module_environment() -> dict[str, str]:
    """An environment in which a child finds this very copy of the code, installed or not."""
    environment = dict(os.environ)
    installed = {os.path.realpath(folder) for folder in site.getsitepackages()}
    if _ROOT not in installed:
        paths = [_ROOT, environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if not os.path.exists(cache_from_source(platformdirs.__file__)):
        # The libraries have no bytecode and can get none, which would double every start.
        cache = environment.get("DIKIN_CACHE_DIR") or platformdirs.user_cache_dir("dikin")
        environment["PYTHONPYCACHEPREFIX"] = os.path.join(cache, "bytecode")
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
    return environment


def end_with_parent(number: int) -> None:
    """On Linux, get this signal when the parent dies, even in a call that holds the GIL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, number)


def be_expendable() -> None:
    """When memory runs out, Linux should kill this process rather than the store or the API."""
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
