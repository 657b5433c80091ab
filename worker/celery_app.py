"""The Celery application that one slot runs."""

import logging
import os
import ssl
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import quote

import kombu.transport.redis  # noqa: F401  (a broken install stops the parent, not every slot)
from celery import Celery, Task
from celery.worker.consumer import Consumer
from kombu import Connection, Queue
from redis.connection import parse_url

from .store import QueueName, celery_queue

log = logging.getLogger(__name__)


class PromptConsumer(Consumer):
    """Celery's own backs off to half a minute, which jobs would wait out after an outage."""

    def ensure_connected(self, conn: Connection) -> Connection:
        return conn.ensure_connection(interval_start=0.25, interval_step=0, interval_max=0.25)


def _at_once(task: Task, _app: Celery, consumer: Consumer) -> Callable[..., None]:
    """Celery's own strategy decodes, tracks and traces each call. Here the store does all that."""

    def handle(_message: Any, _body: Any, ack: Callable[..., None], *_: Any) -> None:
        ack(log, consumer.connection_errors)
        try:
            task.run()
        except Exception:
            log.exception("a task failed")

    return handle


def broker_settings(url: str) -> dict[str, Any]:
    """Celery spells sockets and TLS in its own way, and does not verify certificates unasked."""
    parts = parse_url(url)
    user, password = (quote(parts.get(name, ""), safe="") for name in ("username", "password"))
    login = f"{user}:{password}@" if user or password else ""
    database = parts.get("db", 0)
    if "path" in parts:
        path = quote(parts["path"])
        return {"broker_url": f"redis+socket://{login}{path}?virtual_host={database}"}
    host = parts.get("host", "localhost")
    address = f"[{host}]" if ":" in host else host
    tls = {name: value for name, value in parts.items() if name.startswith("ssl_")}
    verified = {"ssl_cert_reqs": ssl.CERT_REQUIRED, **tls}
    return {
        "broker_url": f"redis://{login}{address}:{parts.get('port', 6379)}/{database}",
        "broker_use_ssl": verified if url.startswith("rediss:") else False,
    }


def make_app(url: str, queues: Sequence[QueueName], run: Callable[[], None]) -> Celery:
    # Variables meant for another Celery application would override our settings.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("dikin", fixups=[])
    app.conf.update(
        **broker_settings(url),
        accept_content=["json"],
        task_ignore_result=True,
        task_queues=[Queue(celery_queue(queue), no_declare=True) for queue in queues],
        task_default_queue=celery_queue(queues[0]),
        # Leases bring a lost job back, so Celery needs no record of deliveries and no
        # visibility timeout, which would run a long solve twice.
        broker_transport_options={"ack_emulation": False, "priority_steps": [0]},
        broker_connection_retry_on_startup=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_disable_rate_limits=True,
        worker_cancel_long_running_tasks_on_connection_loss=True,  # silences a warning only
    )

    @app.task(name="dikin.solve", shared=False, Strategy=staticmethod(_at_once))
    def solve() -> None:
        """The message names a queue or, from release 0.1, a job. The store says what is next."""
        run()

    return app
