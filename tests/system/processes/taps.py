"""Forwarders on loopback, which watch a run's TCP connections and can break them."""

import select
import socket
import struct
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

import msgpack


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def start_node(*arguments):
    command = [sys.executable, "-P", "-m", "colane", "node", *arguments]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL)


class Tap(threading.Thread):
    """A TCP relay that keeps every byte of each direction of each connection."""

    def __init__(self, to_port, cuts_answers=True):
        super().__init__(daemon=True)
        self._cuts_answers, self._callers = cuts_answers, set()
        self._to_port, self._listener = to_port, socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._peers, self._streams, self._open = {}, {}, True
        self.cut_at = None
        """The next bytes that hold these are lost, and their connection is reset."""
        self.vanished = False
        """Nothing passes, and nothing is closed."""
        self.start()

    def run(self):
        while self._open:
            watched = [self._listener, *self._peers] * (not self.vanished)
            for end in select.select(watched, [], [], 0.05)[0]:
                with suppress(OSError, KeyError):
                    self._accept() if end is self._listener else self._pass_on(end)

    def _accept(self):
        with ExitStack() as stack:
            caller = stack.enter_context(self._listener.accept()[0])
            called = socket.create_connection(("127.0.0.1", self._to_port))
            stack.pop_all()
        self._callers.add(caller)
        for one, other in ((caller, called), (called, caller)):
            one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._peers[one], self._streams[one] = other, bytearray()

    def _pass_on(self, end):
        other = self._peers.pop(end)
        data = end.recv(1 << 16)
        if self.cut_at and self.cut_at in data and (self._cuts_answers or end in self._callers):
            self.cut_at = None
            del self._peers[other]
            for each in (end, other):
                each.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                each.close()
        elif data:
            self._peers[end] = other
            self._streams[end] += data
            other.sendall(data)
        else:
            other.shutdown(socket.SHUT_WR)

    def close(self):
        self._open = False
        self.join()
        for end in (self._listener, *self._streams):
            end.close()

    def carries(self, number):
        return any(struct.pack(">d", number) in stream for stream in self._streams.values())

    def frames(self):
        """ZMTP 3: a greeting of 64 bytes, then flags, a length and a body, again and again."""
        for stream in map(bytes, list(self._streams.values())):
            at = 64
            while at + 2 < len(stream):
                flags, start = stream[at], at + (9 if stream[at] & 2 else 2)
                at = start + int.from_bytes(stream[at + 1 : start])
                if not flags & 4 and at <= len(stream):
                    yield msgpack.unpackb(stream[start:at], strict_map_key=False)
