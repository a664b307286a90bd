"""A TCP forwarder on loopback that holds everything back, as a real network would."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from time import monotonic, sleep

LOOPBACK = "127.0.0.1"


@contextmanager
def forwarder(to_port: int, delay_ms: float) -> Iterator[str]:
    """Gives the address to call. Each direction is delayed by `delay_ms`."""
    with socket.create_server((LOOPBACK, 0)) as listener:
        _spawn(_accept, listener, to_port, delay_ms / 1000)
        try:
            yield f"{LOOPBACK}:{listener.getsockname()[1]}"
        finally:
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)


def _accept(listener: socket.socket, to_port: int, delay_s: float) -> None:
    with suppress(OSError):
        while True:
            _spawn(_join, listener.accept()[0], to_port, delay_s)


def _join(caller: socket.socket, to_port: int, delay_s: float) -> None:
    with caller, suppress(OSError), socket.create_connection((LOOPBACK, to_port)) as called:
        threads = []
        for source, target in ((caller, called), (called, caller)):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            held: SimpleQueue[tuple[float, bytes]] = SimpleQueue()
            threads += [_spawn(_take, source, held, delay_s), _spawn(_give, target, held)]
        for thread in threads:
            thread.join()


def _take(source: socket.socket, held: SimpleQueue, delay_s: float) -> None:
    with suppress(OSError):
        while data := source.recv(1 << 16):
            held.put((monotonic() + delay_s, data))
    held.put((monotonic() + delay_s, b""))


def _give(target: socket.socket, held: SimpleQueue) -> None:
    with suppress(OSError):
        while True:
            due_s, data = held.get()
            sleep(max(due_s - monotonic(), 0.0))
            if not data:
                target.shutdown(socket.SHUT_RDWR)
                return
            target.sendall(data)


def _spawn(work: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread
