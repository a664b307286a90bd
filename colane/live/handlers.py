"""What the live view answers over HTTP. Every request must pass `_Guarded.prepare`."""

import hmac
from contextlib import suppress
from typing import Any

import msgspec
from tornado.iostream import StreamClosedError
from tornado.web import Application, RequestHandler
from tornado.websocket import WebSocketClosedError, WebSocketHandler

from colane.live.follower import SHOWN_STEPS
from colane.live.session import REPORT, LiveSession
from colane.motion.road import Road
from colane.report.page import page
from colane.report.payload import picture_data
from colane.report.scene import PHASE_COLOURS
from colane.scenarios.errors import InputError
from colane.scenarios.schema.scenario import Scenario

MAX_REQUEST_BYTES = 10_000
# Another name for this host could be an attacker's, whose page would then have our origin.
_OWN_NAMES = ("127.0.0.1", "localhost", "[::1]")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Guarded(RequestHandler):
    @property
    def session(self) -> LiveSession:
        return self.settings["session"]

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        request = self.request
        own_origin, token = f"http://{request.host}", request.query_arguments.get("token", [b""])[0]
        if "Host" not in request.headers or request.host_name not in _OWN_NAMES:
            self.refuse(403, "Host: the live view answers only as 127.0.0.1 or localhost")
        elif request.headers.get("Origin", own_origin) != own_origin:
            self.refuse(403, "Origin: the live view answers only its own page")
        elif not hmac.compare_digest(token, self.settings["token"].encode()):
            self.refuse(403, "token: open the whole address that this run printed")

    def refuse(self, status: int, why: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(why)


class _Page(_Guarded):
    async def get(self) -> None:
        if self.session.stage != REPORT:
            self.finish(_live_page(self.session))
            return
        with suppress(StreamClosedError):
            await self.finish(self.session.report_path.read_bytes())
        self.session.reports_sent += 1

    def compute_etag(self) -> None:
        return None


class _Start(_Guarded):
    def post(self) -> None:
        self.session.start()


class _Action(_Guarded):
    async def post(self) -> None:
        try:
            self.finish(await self.session.act(msgspec.json.decode(self.request.body)))
        except InputError as error:
            self.refuse(400, str(error))
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            self.refuse(400, f"an action is written in JSON: {error}")


class _Wish(msgspec.Struct):
    vehicle: str = ""
    stretch: int = 0
    """The number of the stretch of road that the page has."""


class _News(_Guarded, WebSocketHandler):
    """A page is answered once for each time it asks, so nothing queues for a slow one."""

    _wish: _Wish | None = None
    _sending: Any = None

    def open(self, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)
        self.session.listeners.add(self._send)

    def on_close(self) -> None:
        self.session.listeners.discard(self._send)

    def on_message(self, message: str | bytes) -> None:
        try:
            self._wish = msgspec.json.decode(message, type=_Wish)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            self.close(1003, "not a wish")
        if self.session.is_over:
            self._send()

    def _send(self) -> None:
        if self._wish is None or (self._sending and not self._sending.done()):
            return
        wish, self._wish, follower = self._wish, None, self.session.follower
        news = follower.news(wish.vehicle) | {"stage": self.session.stage}
        if (stretch := follower.picture.stretch())["number"] != wish.stretch:
            news["stretch"] = stretch
        with suppress(WebSocketClosedError):
            self._sending = self.write_message(msgspec.json.encode(news))
            # A page that closes meanwhile is no fault.
            self._sending.add_done_callback(lambda sent: sent.cancelled() or sent.exception())


class _Missing(_Guarded):
    def get(self) -> None:
        self.refuse(404, "there is no such page")


def application(session: LiveSession, token: str) -> Application:
    return Application(
        [("/", _Page), ("/start", _Start), ("/action", _Action), ("/news", _News)],
        default_handler_class=_Missing,
        session=session,
        token=token,
        websocket_max_message_size=MAX_REQUEST_BYTES,
        log_function=lambda handler: None,  # an address holds the token
    )


def _live_page(session: LiveSession) -> str:
    scenario = session.follower.scenario
    listed = [vehicle for vehicle in scenario.vehicles if vehicle.cooperative]
    listed.sort(key=lambda vehicle: not vehicle.lane_changes)
    data = picture_data(scenario) | {
        "step_count": scenario.steps,
        "shown_steps": SHOWN_STEPS,
        "lanes": len(session.follower.road.lanes),
        "carrier": scenario.needs_no_radio,
        "among_peers": scenario.among_peers,
        "recordings": [vehicle.id for vehicle in scenario.vehicles if vehicle.recording],
        "first_chosen": next((each.id for each in listed), ""),
        "watched_m": _watched_m(scenario, session.follower.road),
    }
    return page("live/assets/live.html", data, scenario=scenario, phase_colours=PHASE_COLOURS)


def _watched_m(scenario: Scenario, road: Road) -> list[float] | None:
    """With flows, the stretch on which the page can put its camera."""
    return [min(each.s_m for each in scenario.kinds), road.map.end_m] if scenario.flows else None
