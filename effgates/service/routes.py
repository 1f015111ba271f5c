"""The query server's routes. None writes."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache
from threading import Lock
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.exceptions import HTTPException

from effgates import __version__
from effgates._utils.html import POLICY
from effgates._utils.times import moment, stamp
from effgates.device import Device, Pair, access, parse_device
from effgates.errors import InputError, NotFoundError
from effgates.service import page
from effgates.service.database import StoreError
from effgates.service.records import Round
from effgates.service.store import Store

ROUTES = (
    "/",
    "/v1/health",
    "/v1/devices",
    "/v1/devices/NAME",
    "/v1/devices/NAME/rounds",
    "/v1/devices/NAME/pairs/CONTROL/TARGET",
)

_HEADERS = {
    "Cache-Control": "private, no-cache",
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
}


def create_app(store: Store, token: str | None) -> FastAPI:
    """The application. Without a token it answers only to this machine's own names."""
    # FastAPI's pages about the routes would load their scripts from the internet.
    app = FastAPI(openapi_url=None)
    app.add_middleware(_Guard, token=token)
    for kind in (HTTPException, InputError, StoreError):
        app.add_exception_handler(kind, _explain)
    # A digest names one content for good, so these caches are never out of date.
    document = lru_cache(maxsize=8)(store.document)
    drawing = Lock()  # Matplotlib is not safe in threads.

    @lru_cache(maxsize=4)
    def device_of(digest: str) -> Device:
        try:
            return parse_device(document(digest), source=store.path)
        except InputError as error:  # The fault is the database's, not the request's.
            raise StoreError(str(error)) from None

    @lru_cache(maxsize=32)
    def draw(names: tuple[str, ...], last: Round, digest: str, pair: Pair | None) -> str:
        device = device_of(digest)
        history = store.history(device.name, since=max(last.round - page.ROUNDS + 1, 1))
        return page.render(names, device, last, history, pair)

    def get(path: str) -> Callable[[Any], Any]:
        return app.api_route(path, methods=["GET", "HEAD"], response_model=None)

    @get("/")
    def home(request: Request) -> Response:
        query, names = _query(request, "device", "pair"), tuple(store.names())
        if not names and not query:
            return HTMLResponse(page.render_empty())
        last, digest = store.find(query.get("device", names[0] if names else ""))
        pair = None
        if "pair" in query:
            control, _, target = query["pair"].partition(",")
            pair = _pair(device_of(digest), control, target)
        with drawing:
            return HTMLResponse(draw(names, last, digest, pair))

    @get("/v1/health")
    def health(request: Request) -> Response:
        _query(request)
        return JSONResponse({"status": "ok", "version": __version__, "devices": len(store.names())})

    @get("/v1/devices")
    def devices(request: Request) -> Response:
        _query(request)
        rows = [{"name": name, **_round(store.find(name)[0])} for name in store.names()]
        return JSONResponse({"devices": rows})

    @get("/v1/devices/{name:path}/rounds")
    def rounds(request: Request, name: str) -> Response:
        _query(request)
        return JSONResponse({"rounds": [_round(item) for item in store.rounds(name)]})

    @get("/v1/devices/{name:path}/pairs/{control}/{target}")
    def pair_history(request: Request, name: str, control: str, target: str) -> Response:
        since = _whole("since", _query(request, "since").get("since", "1"))
        pair = _pair(device_of(store.find(name)[1]), control, target)
        history = store.history(name, pair, since=since)
        changes, checks = (
            [{"round": own.round, "time": stamp(own.time), **asdict(item)} for own, item in items]
            for items in (history.changes, history.checks)
        )
        return JSONResponse({"device": name, "pair": pair, "changes": changes, "checks": checks})

    @get("/v1/devices/{name:path}")
    def device_file(request: Request, name: str) -> Response:
        query = _query(request, "at", "round")
        found, digest = store.find(
            name,
            at=_time(query["at"]) if "at" in query else None,
            round=_whole("round", query["round"]) if "round" in query else None,
        )
        headers = {"ETag": f'"{digest}"', "Effgates-Round": str(found.round)}
        known = ",".join(request.headers.getlist("if-none-match")).split(",")
        if {"*", headers["ETag"]} & {tag.strip().removeprefix("W/") for tag in known}:
            return Response(status_code=304, headers=headers)
        return Response(document(digest), headers=headers, media_type="application/json")

    return app


class _Guard:
    """Checks every request before it is routed, and adds the headers of every answer."""

    def __init__(self, app: Callable[..., Awaitable[None]], token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        async def send_with_headers(message: Any) -> None:
            if message["type"] == "http.response.start":
                extra = [(key.lower().encode(), text.encode()) for key, text in _HEADERS.items()]
                message["headers"] = [*message["headers"], *extra]
            await send(message)

        answer = self._refusal(Request(scope)) or self._app
        await answer(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> Response | None:
        if self._token is None:
            if not access.names_this_machine(request.headers.get("host", "localhost")):
                return _error(403, "without a token, the Host header must be localhost or loopback")
        elif not access.carries(given := request.headers.get("authorization", ""), self._token):
            cause = "the token is wrong" if given else "this server needs a token"
            return _error(401, cause, {"WWW-Authenticate": 'Basic realm="effgates", Bearer'})
        if request.method not in ("GET", "HEAD"):
            return _error(405, "this server is read-only; use GET", {"Allow": "GET, HEAD"})
        return None


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _error(error.status_code, f"no such route; the routes are {', '.join(ROUTES)}")
    if isinstance(error, StoreError):
        return _error(503, str(error))
    return _error(404 if isinstance(error, NotFoundError) else 400, str(error))


def _error(status: int, cause: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": cause}, status, headers)


def _query(request: Request, *known: str) -> dict[str, str]:
    """A misspelt parameter is an error, since ignoring it would serve the wrong device."""
    for key in request.query_params:
        if key not in known:
            takes = " and ".join(known) or "none"
            raise InputError(f"unknown parameter {key!r:.40}; this route takes {takes}")
        if len(request.query_params.getlist(key)) > 1:
            raise InputError(f"the parameter {key} is given more than once")
    return dict(request.query_params)


def _whole(name: str, text: str) -> int:
    if not re.fullmatch("[0-9]{1,15}", text):
        raise InputError(f"{name} must be a whole number, got {text!r:.40}")
    return int(text)


def _time(text: str) -> datetime:
    # A query string turns the plus sign of an offset into a space.
    return moment("at", re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text))


def _pair(device: Device, control: str, target: str) -> Pair:
    pair = _whole("the control qubit", control), _whole("the target qubit", target)
    device[pair]  # The device explains a pair that it lacks.
    return pair


def _round(item: Round) -> dict[str, Any]:
    calibrated = item.calibrated_at and stamp(item.calibrated_at)
    return asdict(item) | {"time": stamp(item.time), "calibrated_at": calibrated}
