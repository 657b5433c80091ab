"""Runs the application under uvicorn."""

import gc
import logging
import socket

import uvicorn
from fastapi import FastAPI

from worker.config import Config
from worker.logs import fields

from .app import make_app
from .binding import listen

log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        assert isinstance(self.config.app, FastAPI)
        self.config.app.state.context.notifier.release_waiters()
        await super().shutdown(sockets)


def run(config: Config, version: str) -> None:
    settings = uvicorn.Config(
        make_app(config, version),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        # Longer than clients and proxies keep a connection, so that they are the ones to close it.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    listener = listen(config)
    log.info("listening", extra=fields(host=config.host, port=config.port))
    gc.freeze()  # full collections would otherwise walk every imported object
    _Server(settings).run([listener])
