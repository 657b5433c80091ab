"""Starting our own modules as child processes."""

import os
import signal
import site
import sys
from pathlib import Path

_ROOT = str(Path(__file__).resolve().parents[1])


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
    return environment


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
