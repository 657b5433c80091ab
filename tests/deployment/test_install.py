"""Installs outside the checkout. They need a package index, so `make test-install` runs them.

All have the checkout's version of Numba, so they share its cache and compile nothing twice.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from importlib.metadata import version

import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from tests.stacks import EXAMPLES, ROOT, environment, eventually, free_port, uv_environment

pytestmark = pytest.mark.install

DOCKERFILE = (ROOT / "Dockerfile").read_text()
NUMBA = f"numba=={version('numba')}"
PROBE = """
from solver.runtime.compiled import kernel

@kernel
def twice(x):
    return 2 * x
"""
CHECKS_HOSTS = """
from worker.store.connection import connect, connect_async

url = "rediss://127.0.0.1"  # making a connection does not open it
assert connect(url).connection_pool.make_connection().check_hostname
assert connect_async(url).connection_pool.make_connection().check_hostname
"""


def run(*command, **options):
    subprocess.run([*map(str, command)], check=True, **options)


def install(folder, *arguments):
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", "--quiet", "--only-binary", ":all:", *arguments)
    return folder / "venv/bin/dikin"


def assert_serves(stack, dikin):
    home = stack.folder / "home"
    home.mkdir()
    (home / "solver.py").write_text("raise ImportError('a file of the user')")
    api = stack.serve(command=[dikin], cwd=home)
    assert api.solve((EXAMPLES / "diet.mps").read_bytes() + b"\n" * 50_000)["status"] == "optimal"
    assert "nearest point" in api.get("/openapi.json").text
    assert all(map(api.answers, ["/", "/dashboard/main.js", "/docs", "/metrics"]))
    return api


def test_from_a_git_url_with_the_newest_dependencies_but_numba(stack):
    assert_serves(stack, install(stack.folder, f"git+{ROOT.as_uri()}", NUMBA))


def test_with_the_lowest_versions_that_are_allowed(stack):
    venv, uv = stack.folder / "venv", (sys.executable, "-m", "uv", "--quiet")
    run(*uv, "venv", "--python", sys.executable, venv)
    pip = (*uv, "pip", "install", "--python", venv)
    lowest = ("--resolution", "lowest-direct", "--only-binary", ":all:")
    run(*pip, *lowest, "--requirements", ROOT / "pyproject.toml", NUMBA, env=uv_environment())
    run(*pip, "--no-deps", ROOT, env=uv_environment())
    run(venv / "bin/python", "-c", CHECKS_HOSTS, cwd=stack.folder)
    api, file = assert_serves(stack, venv / "bin/dikin"), stack.folder / "cheapest.mat"
    savemat(file, {"A": csc_array([[1.0, 1.0]]), "b": [2.0], "c": [3.0, 5.0]})
    assert api.solve(file.read_bytes())["objective"] == pytest.approx(6)
    run(venv / "bin/dikin", "solve", file, "--url", api.base_url, env=environment())


def test_the_client_alone_as_documented(stack, service):
    docs = (ROOT / "docs/python.md").read_text()
    [needs] = re.findall(r"pip install --no-deps \. && pip install (.*)", docs)
    python = install(stack.folder, "--no-deps", ROOT).with_name("python")
    run(python.with_name("pip"), "install", "--quiet", *needs.split())
    solve = f"dikin.Client({service.url!r}).solve({str(EXAMPLES / 'diet.mps')!r})"
    run(python, "-Ic", f"import dikin; assert {solve}.status == 'optimal'", cwd=stack.folder)


def test_as_the_dockerfile_does(stack):
    source = stack.folder / "src"
    source.mkdir()
    for line in re.findall(r"^COPY (.*) /src\S*$", DOCKERFILE, re.MULTILINE):
        for name in line.split():
            assert f"!{name}\n" in (ROOT / ".dockerignore").read_text()
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    dikin = install(stack.folder, "--constraint", source / "constraints.txt", source)
    shutil.rmtree(source)
    run(dikin, "compile", env=environment(), cwd=stack.folder)
    assert_serves(stack, dikin)
    assert_kernels_suit_any_cpu(stack.folder, dikin.with_name("python"))


def assert_kernels_suit_any_cpu(folder, python):
    """Under the image's variables, a kernel is cached for no particular CPU, and found again."""
    [cpu] = re.findall(r"^ARG CPU_NAME=(.*)$", DOCKERFILE, re.MULTILINE)
    env = environment(cache_dir=folder / "cache")
    for name, value in re.findall(r"^ENV (NUMBA_\w+)=(.*)$", DOCKERFILE, re.MULTILINE):
        env[name] = value.strip('"').replace("${CPU_NAME}", cpu)
    (folder / "probe.py").write_text(PROBE)
    command = [
        python,
        "-c",
        "from probe import twice; print(twice(1), *twice.stats.cache_hits.values())",
    ]
    outputs = [subprocess.check_output(command, env=env, cwd=folder).split() for _ in range(2)]
    assert outputs == [[b"2"], [b"2", b"1"]]
    [index] = (path.read_bytes() for path in (folder / "cache").rglob("*.nbi"))
    assert cpu.encode() in index
    assert b"+avx" not in index


def test_make_run_on_a_fresh_clone(stack):
    clone, port = stack.folder / "a clone", free_port()
    run("git", "clone", "--quiet", ROOT, clone)
    env = {k: v for k, v in environment(port=port).items() if not re.match("MAKE|ARGS$", k)}
    make = stack.run(
        "make", "run", f"PYTHON={os.path.realpath(sys.executable)}", env=env, cwd=clone
    )
    api = stack.client(port)
    api.await_route("/readyz", make)
    assert api.solve((EXAMPLES / "soc.json").read_bytes())["status"] == "optimal"
    make.signal_group(signal.SIGINT)
    eventually(lambda: make.output.count("serve stopped") and make.popen.poll() is not None)
    assert not api.answers("/healthz")
    assert subprocess.check_output(["git", "status", "--porcelain"], cwd=clone) == b""
