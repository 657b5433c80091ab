"""Installs outside the checkout. They need a package index, so `make test-install` runs them."""

import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from tests.stacks import EXAMPLES, ROOT, environment, eventually, free_port

pytestmark = pytest.mark.install

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def run(*command, **options):
    subprocess.run([*map(str, command)], check=True, **options)


def install(folder, *arguments):
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", "--quiet", "--only-binary", ":all:", *arguments)
    return folder / "venv/bin/dikin"


def assert_serves(stack, dikin, **settings):
    home = stack.folder / "home"
    home.mkdir()
    (home / "solver.py").write_text("raise ImportError('a file of the user')")
    api = stack.serve(command=[dikin], cwd=home, **settings)
    assert api.solve((EXAMPLES / "diet.mps").read_bytes() + b"\n" * 50_000)["status"] == "optimal"
    assert "nearest point" in api.get("/openapi.json").text


def test_from_a_git_url_with_the_newest_dependencies(stack):
    assert_serves(stack, install(stack.folder, f"git+{ROOT.as_uri()}"))


def test_from_a_wheel_as_the_dockerfile_does(stack, monkeypatch):
    source, cache = stack.folder / "src", stack.folder / "cache"
    source.mkdir()
    for line in re.findall(r"^COPY (.*) /src\S*$", DOCKERFILE, re.MULTILINE):
        for name in line.split():
            assert f"!{name}\n" in (ROOT / ".dockerignore").read_text()
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", stack.folder, source)
    [wheel] = stack.folder.glob("dikin-*-py3-none-any.whl")
    dikin = install(stack.folder, "--constraint", source / "constraints.txt", wheel)
    shutil.rmtree(source)

    [cpu] = re.findall(r"^ARG CPU_NAME=(.*)$", DOCKERFILE, re.MULTILINE)
    for name, value in re.findall(r"^ENV (NUMBA_\w+)=(.*)$", DOCKERFILE, re.MULTILINE):
        monkeypatch.setenv(name, value.strip('"').replace("${CPU_NAME}", cpu))
    run(dikin, "compile", env=environment(cache_dir=cache), cwd=stack.folder)

    def kernels():
        return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nb[ic]")}

    compiled = kernels()
    indexes = [path.read_bytes() for path in compiled if path.suffix == ".nbi"]
    assert indexes
    assert all(cpu.encode() in index and b"+avx" not in index for index in indexes)
    assert_serves(stack, dikin, cache_dir=cache)
    assert kernels() == compiled


def test_make_run_on_a_fresh_clone(stack):
    clone, port = stack.folder / "a clone", free_port()
    run("git", "clone", "--quiet", ROOT, clone)
    env = {k: v for k, v in environment(port=port).items() if not k.startswith("MAKE")}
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
