"""Real sockets on loopback."""

import os
import select
import socket
import threading
import time
from contextlib import closing, suppress

import pytest

from colane.wire.transport import sockets
from colane.wire.transport.sockets import Sockets, wait
from tests.system.node.waiting import wait_until


def trickle(listener, port, done):
    """Passes one connection on, at 2 MB a second at the most."""
    with listener.accept()[0] as caller, socket.create_connection(("127.0.0.1", port)) as called:
        other = {caller: called, called: caller}
        with suppress(OSError):
            while not done.is_set():
                for end in select.select(list(other), [], [], 0.05)[0]:
                    other[end].sendall(end.recv(20_000))
                time.sleep(0.01)


@pytest.mark.parametrize("key", [None, b"secret"])
def test_a_frame_that_takes_longer_than_a_heartbeat_may_still_arrives(key, monkeypatch):
    monkeypatch.setattr(sockets, "_PING_MS", 100)
    monkeypatch.setattr(sockets, "_UNANSWERED_MS", 1500)
    large, done, got = os.urandom(4_000_000), threading.Event(), []
    with closing(Sockets(key)) as ours, socket.create_server(("127.0.0.1", 0)) as listener:
        hub = ours.listen("127.0.0.1", 0)
        link = threading.Thread(target=trickle, args=(listener, hub.port, done))
        link.start()
        try:
            dealer = ours.call(f"127.0.0.1:{listener.getsockname()[1]}")
            dealer.send(b"hello")
            [(caller, _)] = wait_until(lambda: list(hub.frames()), "the hello")
            assert hub.send(caller, large)
            while not got:
                wait(dealer.endpoints, 0.1)
                got += dealer.frames()
                assert False not in list(dealer.changes())
        finally:
            done.set()
            link.join()
    assert got == [large]


@pytest.mark.parametrize("size", [0, 1, 65_535, 65_536, 65_537, 131_072, 300_000])
def test_a_frame_of_any_size_arrives_whole(size):
    frame = os.urandom(size)
    with closing(Sockets()) as ours:
        hub = ours.listen("127.0.0.1", 0)
        ours.call(f"127.0.0.1:{hub.port}").send(frame)
        assert wait_until(lambda: [each for _, each in hub.frames()], "the frame") == [frame]


@pytest.mark.parametrize(("host", "warns"), [("car-pc", True), ("localhost", False)])
def test_a_hosts_name_that_means_loopback_draws_a_warning(host, warns, monkeypatch, capsys):
    monkeypatch.setattr(socket, "gethostbyname", lambda _: "127.0.0.1")
    with closing(Sockets()) as ours:
        ours.listen(host, 0).close()
    assert ("no other host can call" in capsys.readouterr().err) == warns
