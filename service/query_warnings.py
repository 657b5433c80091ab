"""A query parameter that its route does not know is ignored, and a header says so."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl, quote

from fastapi.dependencies.models import Dependant
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_MOST_NAMES, _LONGEST_NAME = 10, 60


def unknown_parameters(scope: Scope) -> list[str]:
    """Once the request has been routed."""
    route: Any = scope.get("route")
    if (known := getattr(route, "known_parameters", None)) is None:
        known = set(_declared(route.dependant)) if hasattr(route, "dependant") else set()
        extra = getattr(route, "openapi_extra", None) or {}
        known |= {parameter["name"] for parameter in extra.get("parameters", ())}
        if route is not None:
            route.known_parameters = known
    pairs = parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True)
    return list(dict.fromkeys(name for name, _ in pairs if name not in known))


def _declared(dependant: Dependant) -> Iterator[str]:
    yield from (field.alias for field in dependant.query_params)
    for each in dependant.dependencies:
        yield from _declared(each)


class QueryWarnings:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def warn(message: Message) -> None:
            starts = message["type"] == "http.response.start"
            if starts and "route" in scope and (unknown := unknown_parameters(scope)):
                names = ", ".join(quote(name)[:_LONGEST_NAME] for name in unknown[:_MOST_NAMES])
                warning = f'299 dikin "unknown query parameter: {names}"'.encode()
                message["headers"] = [*message.get("headers", ()), (b"warning", warning)]
            await send(message)

        await self._app(scope, receive, warn if scope.get("query_string") else send)
