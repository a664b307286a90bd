"""A small process that ends its parent when a call there has outlasted its limit.

It is run as a script with no libraries, so as to start at once. It counts time in slices, and only
while its parent is not stopped, so a run that was suspended has lost none of its time.
"""

import mmap
import os
import select
import signal
import struct
import sys

CALL = struct.Struct("Qd")
"""What the two share: the number of the call that is under way, and its limit. 0: there is none."""
HUNG = "code that Colane had loaded hung where it could not be interrupted"
_SLICE_S = 0.25
_TO_END_S = 3.0


def watch(parent: int, shared: mmap.mmap) -> None:
    """Until stdin closes, as it does when the parent ends."""
    call, waited_s = (0, 0.0), 0.0
    while _outlives(_SLICE_S):
        before, call = call, CALL.unpack_from(shared)
        waited_s = waited_s + _SLICE_S * (not _is_stopped(parent)) if call == before else 0.0
        if 0 < call[1] <= waited_s:
            try:
                os.write(2, f"error: {HUNG}, for {call[1]:g} s\n".encode())
            finally:
                os.kill(parent, signal.SIGQUIT)
                if _outlives(_TO_END_S):  # the code has taken the signal for itself
                    os.kill(parent, signal.SIGKILL)
            return


def _outlives(time_s: float) -> bool:
    return not select.select([0], [], [], time_s)[0]


def _is_stopped(pid: int) -> bool:
    """Where there is no /proc, only a stop of both processes is allowed for, as by Ctrl-Z."""
    try:
        with open(f"/proc/{pid}/stat", "rb") as file:  # noqa: PTH123
            return file.read().rpartition(b") ")[2][:1] in b"Tt"
    except OSError:
        return False


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGQUIT):  # from the terminal, to the whole group
        signal.signal(number, signal.SIG_IGN)
    watch(int(sys.argv[1]), mmap.mmap(int(sys.argv[2]), CALL.size))
