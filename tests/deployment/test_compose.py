"""docker-compose.yml without Docker: its schema, and its own commands as local processes."""

import re
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.stacks import DIKIN, EXAMPLES, ROOT, environment, eventually, free_port

FILE = ROOT / "docker-compose.yml"


def services(replacements=()):
    text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", FILE.read_text())
    for old, new in replacements:
        text = text.replace(old, str(new))
    return yaml.safe_load(text)["services"]


def test_the_file_follows_the_compose_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    checked = subprocess.run([*command, FILE], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_only_the_api_is_published_and_on_loopback():
    ports = {name: service.get("ports") for name, service in services().items()}
    assert ports == {"api": ["127.0.0.1:8000:8000"], "worker": None, "redis": None}


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_its_commands_and_health_checks_work_as_local_processes(stack):
    api_port, redis_port = free_port(), free_port()
    local = services(
        [
            ("redis://redis", "redis://127.0.0.1"),
            ("0.0.0.0", "127.0.0.1"),
            ("/home/dikin", stack.folder),
            ("8000", api_port),
            ("6379", redis_port),
        ]
    )

    def start(name):
        program, *arguments = local[name]["command"]
        assert program == "dikin"
        settings = {key: value or "" for key, value in local[name]["environment"].items()}
        return stack.run(*DIKIN, *arguments, env=environment() | settings)

    def healthy(name):
        kind, *command = local[name]["healthcheck"]["test"]
        command = ["sh", "-c", *command] if kind == "CMD-SHELL" else [sys.executable, *command[1:]]
        return subprocess.run(command, capture_output=True).returncode == 0

    assert not any(map(healthy, local))
    address = ("--bind", "127.0.0.1", "--port", redis_port)
    redis = stack.run(*local["redis"]["command"], *address, cwd=stack.folder)
    eventually(lambda: healthy("redis"))
    parts = [start("api"), start("worker"), start("worker")]
    api = stack.client(api_port)
    api.await_route("/readyz", *parts)
    eventually(lambda: api.get("/readyz").json()["workers"] == 2)
    eventually(lambda: all(map(healthy, local)))

    job = api.solve((EXAMPLES / "soc.json").read_bytes())
    assert job["status"] == "optimal"
    redis.kill()
    redis.start()
    eventually(lambda: healthy("redis"))
    assert api.job(job["id"], wait=0) == job
    assert api.solve((EXAMPLES / "psd.json").read_bytes())["status"] == "optimal"
