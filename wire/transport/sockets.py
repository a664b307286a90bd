"""ZeroMQ over TCP. The only module that imports zmq.

Sends never block and never fail silently. With a key, every connection is CURVE-encrypted, and a
peer without the same key never gets past the handshake.

A caller keeps one random identity, and calls again by itself when its connection ends. So a hub
knows it at once after a cut, and all that is lost is what was on its way.
"""

import hashlib
import secrets
import select
import socket
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import zmq
from zmq.utils import z85

from colane.scenarios.errors import InputError

_MAX_FRAME_BYTES = 1 << 27
# A ping or its answer cannot overtake a part, but any part that arrives is a sign of life. So a
# large frame goes in parts, each of which must cross in 2 s: that takes 260 kbit/s.
_PART_BYTES = 1 << 16
_QUEUE_FRAMES = 20_000
_LINGER_MS = 500
_RECONNECT_MS = 25
# A host that vanishes closes nothing. ZeroMQ's own thread answers pings, however busy the process.
_PING_MS, _UNANSWERED_MS = 1000, 3000
# Plain integers: pyzmq's enums cost microseconds on each use.
_EVENTS, _POLLIN, _MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.RCVMORE)
_NOW, _NOW_AND_MORE = int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)
_RAW: Any = zmq.backend.Socket


class Endpoint:
    def __init__(self, zmq_socket: Any) -> None:
        self._socket = zmq_socket
        self.fd: int = zmq_socket.get(zmq.FD)

    @property
    def closed(self) -> bool:
        return bool(self._socket.closed)

    def readable(self) -> bool:
        return bool(_RAW.get(self._socket, _EVENTS) & _POLLIN)

    def close(self) -> None:
        self._socket.close()

    def _send(self, frame: bytes) -> None:
        """ZeroMQ takes all of the parts or none."""
        last = max(len(frame) - 1, 0) // _PART_BYTES * _PART_BYTES
        for at in range(0, last, _PART_BYTES):
            _RAW.send(self._socket, frame[at : at + _PART_BYTES], _NOW_AND_MORE)
        _RAW.send(self._socket, frame[last:], _NOW)

    def _receive(self) -> bytes:
        """Empty if the parts are not as `_send` cuts them, or are too many."""
        parts = [_RAW.recv(self._socket, _NOW)]
        if not _RAW.get(self._socket, _MORE):
            return parts[0]
        while _RAW.get(self._socket, _MORE):
            parts.append(_RAW.recv(self._socket, _NOW))
        ours = all(len(part) == _PART_BYTES for part in parts[:-1])
        return b"".join(parts) if ours and sum(map(len, parts)) <= _MAX_FRAME_BYTES else b""


class Dealer(Endpoint):
    """The calling end. Frames queue until the other end is there."""

    def __init__(self, zmq_socket: Any, address: str) -> None:
        super().__init__(zmq_socket)
        self.address, self.connected = address, False
        """As `changes` last said."""
        place = f"inproc://{zmq_socket.routing_id.decode()}"
        zmq_socket.monitor(place, zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        self._events = zmq_socket.context.socket(zmq.PAIR)
        self._events.rcvhwm = 0  # a full queue of events would block ZeroMQ's thread
        self._events.connect(place)
        self._monitor = Endpoint(self._events)
        self.endpoints = [self, self._monitor]
        """To wait on."""

    def changes(self) -> Iterator[bool]:
        """True for each new connection, and False for its end."""
        while self._monitor.readable():
            event = int.from_bytes(self._events.recv_multipart()[0][:2], sys.byteorder)
            if (connected := event == zmq.EVENT_HANDSHAKE_SUCCEEDED) != self.connected:
                self.connected = connected
                yield connected

    def close(self) -> None:
        if not self._socket.closed:
            self._socket.disable_monitor()
            self._monitor.close()
            super().close()

    def send(self, frame: bytes) -> bool:
        try:
            self._send(frame)
        except zmq.Again:
            return False
        return True

    def frames(self) -> Iterator[bytes]:
        while self.readable():
            yield self._receive()


class Hub(Endpoint):
    """The listening end, which tells its callers apart."""

    @property
    def port(self) -> int:
        return int(self._socket.last_endpoint.rpartition(b":")[2])

    def send(self, caller: bytes, frame: bytes) -> bool:
        """False if that caller has gone, or has stopped reading."""
        try:
            _RAW.send(self._socket, caller, _NOW_AND_MORE)
            self._send(frame)
        except zmq.ZMQError as error:
            if error.errno in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                return False
            raise
        return True

    def frames(self, most: int = 1000) -> Iterator[tuple[bytes, bytes]]:
        """Bounded, so that a flood cannot keep a process from its timers."""
        for _ in range(most):
            if not self.readable():
                return
            yield _RAW.recv(self._socket, _NOW), self._receive()


def wait(endpoints: Sequence[Endpoint], timeout_s: float) -> None:
    """Sleep until a frame may have come. `zmq.poll` counts whole milliseconds; this does not."""
    for endpoint in endpoints:
        if endpoint.readable():
            return
    if timeout_s > 0:
        select.select([endpoint.fd for endpoint in endpoints], [], [], timeout_s)


class Sockets:
    def __init__(self, key: bytes | None = None) -> None:
        self._context: Any = zmq.Context()
        self._secret = z85.encode(hashlib.sha256(key).digest()) if key else None
        self._authenticator: Any = None
        self._dealers: list[Dealer] = []

    def listen(self, host: str, port: int, inherited_fd: int | None = None) -> Hub:
        """Port 0 takes a free one. An inherited socket is already bound and listening."""
        router = self._socket(zmq.ROUTER)
        router.router_mandatory = router.router_handover = True
        if self._secret:
            self._admit_only(zmq.curve_public(self._secret))
            router.curve_secretkey, router.curve_server = self._secret, True
        if inherited_fd is not None:
            router.use_fd = inherited_fd
        try:
            address = socket.gethostbyname(host)
            router.bind(f"tcp://{address}:{port or '*'}")
        except (zmq.ZMQError, OSError) as error:
            raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from None
        if address.startswith("127.") and host.lower() not in (address, "localhost"):
            print(
                f"warning: --listen {host}: on this host that name means {address}, which is "
                "loopback, so no other host can call; give the host's address on the network",
                file=sys.stderr,
            )
        return Hub(router)

    def call(self, address: str) -> Dealer:
        dealer = self._socket(zmq.DEALER)
        dealer.routing_id, dealer.reconnect_ivl = secrets.token_hex(8).encode(), _RECONNECT_MS
        dealer.connect_timeout = dealer.handshake_ivl = _UNANSWERED_MS
        if self._secret:
            dealer.curve_secretkey = self._secret
            dealer.curve_publickey = dealer.curve_serverkey = zmq.curve_public(self._secret)
        made = Dealer(dealer, address)
        self._dealers = [*(each for each in self._dealers if not each.closed), made]
        try:
            dealer.connect(f"tcp://{address}")
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {address!r}: {error.strerror}") from None
        return made

    def close(self) -> None:
        for dealer in self._dealers:
            dealer.close()
        if self._authenticator:
            self._authenticator.stop()
        self._context.destroy()

    def _socket(self, kind: int) -> Any:
        made = self._context.socket(kind)
        made.linger, made.maxmsgsize = _LINGER_MS, _MAX_FRAME_BYTES
        made.sndhwm = made.rcvhwm = _QUEUE_FRAMES
        made.heartbeat_ivl, made.heartbeat_timeout = _PING_MS, _UNANSWERED_MS
        return made

    def _admit_only(self, public_key: bytes) -> None:
        from zmq.auth.thread import ThreadAuthenticator  # loads asyncio

        class OneKey:
            @staticmethod
            def callback(_domain: str, key: bytes) -> bool:
                return key == public_key

        if self._authenticator is None:
            self._authenticator = ThreadAuthenticator(self._context)
            self._authenticator.start()
            self._authenticator.configure_curve_callback("*", OneKey)
