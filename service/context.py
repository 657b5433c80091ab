"""What the routes of one API process share."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from worker.config import Config
from worker.store import ApiStore, Notifier

from .access import Gate
from .offload import Offloader


class Context:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.gate = Gate(config)
        self.store = ApiStore(config.store_url)
        self.notifier = Notifier(config.store_url)
        self.offloader = Offloader(config)


@dataclass(frozen=True, slots=True)
class Call:
    """An admitted request."""

    request: Request
    owner: str
    context: Context


async def admit(request: Request) -> Call:
    context: Context = request.app.state.context
    return Call(request, context.gate.admit(request.headers), context)


Admitted = Annotated[Call, Depends(admit)]
