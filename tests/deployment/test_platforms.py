"""The pins have wheels wherever the README says that Dikin installs. Nothing is installed."""

import re
import subprocess
import sys

import pytest

from tests.stacks import ROOT, uv_environment

pytestmark = pytest.mark.install

[(OLDEST, NEWEST)] = re.findall(r"Python 3\.(\d+) to 3\.(\d+)", (ROOT / "README.md").read_text())
PYTHONS = [f"3.{minor}" for minor in range(int(OLDEST), int(NEWEST) + 1)]
PLATFORMS = ["x86_64-manylinux_2_34", "aarch64-manylinux_2_34", "aarch64-apple-darwin"]


@pytest.fixture(scope="module")
def resolve():
    """pip cannot resolve for another platform, but uv can."""
    env = {"MACOSX_DEPLOYMENT_TARGET": "14.0", **uv_environment()}

    def run(platform, python):
        command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--quiet"]
        command += ["--extra", "cvxpy", "--constraint", "constraints.txt", "--only-binary", ":all:"]
        command += ["--python", sys.executable, "--python-version", python]
        command += ["--python-platform", platform, "--no-header", "--no-annotate"]
        return subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_pins_resolve_to_wheels(resolve, platform, python):
    outcome = resolve(platform, python)
    assert outcome.returncode == 0, outcome.stderr
    chosen = set(outcome.stdout.split())
    assert chosen <= set((ROOT / "constraints.txt").read_text().split())
    has_metis = any(pin.startswith("pymetis==") for pin in chosen)
    assert has_metis == (platform != "aarch64-manylinux_2_34")


def test_the_makefile_asks_for_the_same_pythons():
    assert (
        f"(3, {OLDEST}) <= sys.version_info[:2] <= (3, {NEWEST})" in (ROOT / "Makefile").read_text()
    )
