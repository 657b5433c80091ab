"""The command line, and `dikin serve` as a supervisor."""

import os
import py_compile
import signal
import socket
import subprocess
import sys
import tomllib

import platformdirs
import pytest

from dikin.cli import main
from tests.stacks import DIKIN, EXAMPLES, ROOT, environment, eventually, free_port, running
from worker.processes import module_environment

SOC = (EXAMPLES / "soc.json").read_bytes()


@pytest.fixture
def dikin(monkeypatch, capsys):
    """Runs a command that is expected to stop at once, and gives its status and its error."""
    monkeypatch.setattr("worker.logs.configure", lambda *_: None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(*arguments, **settings):
        monkeypatch.setattr(os, "environ", environment(**settings))
        return main([*map(str, arguments)]), capsys.readouterr().err

    return run


def test_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    output = subprocess.check_output([*DIKIN, "--version"], cwd=ROOT, text=True)
    assert output == f"dikin {version}\n"


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("dikin.cli", {"solver", "worker", "service"}), ("service.server", {"numba", "celery"})],
)
def test_imports_stay_light(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert module in loaded
    assert not unwanted & set(loaded)


@pytest.mark.parametrize("installed_with_bytecode", [False, True])
def test_children_cache_bytecode_if_the_libraries_have_none(
    installed_with_bytecode, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "pycache_prefix", str(tmp_path / "installed"))
    monkeypatch.setattr(os, "environ", {"DIKIN_CACHE_DIR": str(tmp_path / "cache")})
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    if installed_with_bytecode:
        py_compile.compile(platformdirs.__file__)
    subprocess.run([sys.executable, "-c", "import dikin"], env=module_environment(), check=True)
    assert any((tmp_path / "cache").rglob("*.pyc")) != installed_with_bytecode


@pytest.mark.parametrize(
    ("arguments", "settings", "named"),
    [
        (["api"], {}, "DIKIN_REDIS_URL"),
        (["worker"], {}, "DIKIN_REDIS_URL"),
        (["worker"], {"redis_url": "http://:secret@localhost"}, "DIKIN_REDIS_URL"),
        (["serve", "--workers", 0], {}, "DIKIN_WORKERS"),
        (["serve"], {"max_body_size": "lots"}, "DIKIN_MAX_BODY_SIZE"),
        (["serve", "--host", "0.0.0.0"], {}, "--allow-no-keys"),
        (["serve", "--data-dir", __file__], {"port": free_port()}, "cannot keep data"),
    ],
)
def test_a_bad_setting_is_named(dikin, arguments, settings, named):
    status, error = dikin(*arguments, **settings)
    assert status == 2
    assert named in error
    assert "secret" not in error


def test_a_port_in_use_is_named(dikin, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, error = dikin("serve", "--port", port, "--data-dir", tmp_path)
    assert status == 2
    assert f"port {port}" in error


def test_serve_keeps_its_jobs_through_kills_and_stops_on_ctrl_c(stack, dikin):
    data = stack.folder / ("too long for a socket, é " * 5).strip()
    api = stack.serve(data_dir=data, workers=1)
    serve = api.process
    job = api.solve(SOC)
    assert (data / "store").stat().st_mode & 0o077 == 0
    assert "another `dikin serve`" in dikin("serve", data_dir=data, port=free_port())[1]

    parts = serve.children()
    assert len(parts) == 3
    for pid in parts:
        os.kill(pid, signal.SIGKILL)
    eventually(lambda: len(serve.children().keys() - parts.keys()) == 3)
    api.await_route("/healthz", serve)
    eventually(lambda: api.answers(f"/v1/jobs/{job['id']}"))
    queued = api.submit(SOC)

    serve.kill()
    serve.start()
    api.await_route("/readyz", serve)
    assert api.job(job["id"], wait=0) == job
    assert api.job(queued, wait=60)["status"] == "optimal"

    parts = serve.children()
    serve.signal_group(signal.SIGINT)
    assert serve.popen.wait(60) == 0
    assert not running(parts)
    assert "Traceback" not in serve.output
