"""Feed damaged files to the log readers, the TOML repairs or the parser of requirements.

For example: `python -m tests.fuzz logs`. Each input is a sound one with a few random changes. It
must be read to a usable result or be refused with a message. Anything else, or more than `HANG_S`
of CPU, is a finding and is saved.
"""

import argparse
import gzip
import io
import math
import re
import signal
import sys
import time
import tomllib
import traceback
import warnings
import zipfile
from collections import Counter
from functools import cache
from itertools import count, cycle
from pathlib import Path
from random import Random

from colane.netsim.traces.logs.log import MAX_DELAY_MS, LogError
from colane.netsim.traces.logs.unpack import text_of
from colane.netsim.traces.playback import Playback
from colane.netsim.traces.trace import describe, parse_trace
from colane.results.required import requiring
from colane.runs.catalogue import FIGURES, INDEX, entry_of
from colane.scenarios.errors import InputError
from colane.scenarios.load import load
from colane.scenarios.parsing import toml
from colane.scenarios.parsing.text import decode
from colane.scenarios.schema.network import Network, faults
from colane.scenarios.schema.requirement import FigureBound
from colane.verdicts import requirements
from tests.netsim import log_writers as write
from tests.paths import FIXTURES, ROOT

HANG_S = 10
SWOLLEN_BYTES = 100_000
"""A piece that is repeated to this size makes work of quadratic cost look like a hang."""

_SIGNS = " \t\n\r\0,;|.:=\"'\\#-+[]{}()<>%/\xa0\u201c\u201d\u2212\ufeff²٣µ"
_WORDS = (
    "0 -1 65535 1e99 1e-99 nan inf lost null true ms s 1,240 24:61:61 31.02.2026 ``` ''' \"\"\""
)
_PIECES = [each.encode() for each in (*_SIGNS, *_WORDS.split(), "9" * 18, "9" * 5000)]
_COLUMNS = ["1", "2", "3", "none", "rtt", "time"]
_KEYS = {
    **{key: _COLUMNS for key in Network.model_fields if key.endswith("column")},
    "trace_unit": ["s", "ns"],
    "trace_time_unit": ["s", "ns"],
    "trace_round_trip": [True, False],
    "trace_interval_ms": [1.0, 200.0],
    "trace_decimal": [".", ","],
    "trace_lost_value": [-1.0, 0.0, 20.0],
    "trace_empty_rows": ["lost", "skip"],
    "trace_device": ["pc1", "car", write.HOST],
    "trace_sheet": ["1", "2"],
    "trace_start_s": [0.0, 1.0],
}


class Hang(BaseException):
    """No `except Exception` of the code under test may catch it."""


def sound_logs():
    delays = [20, None, 1240, 19, None, None, 22, 21]
    texts = [write.iputils(delays, language) for language in write.IPUTILS]
    texts += [write.windows(delays, language) for language in write.WINDOWS]
    texts += [write.bsd(delays, "seq"), write.pairs(delays, "="), write.pairs(delays, ": ")]
    plain = write.fping, write.fping_quiet, write.irtt, write.json_lines, write.json_columns
    texts += [writer(delays) for writer in (*plain, write.sent_and_received, write.among_devices)]
    for at, stamp in enumerate(write.STAMPS):
        for layout in list(write.LAYOUTS)[at % 2 :: 2]:
            texts.append(write.delimited(write.table_rows(delays, layout, stamp), ",;\t|"[at % 4]))
    texts += ["t_s,link,delay_ms\n0,UL,30\n0.1,DL,5\n1,UL,lost\n1.1,DL,6\n2,UL,31\n2.1,DL,7\n"]
    texts += ["sent,received\n23:59:59.9,00:00:00.1\n00:00:01.0,\n00:00:02.0,00:00:02.1\n"]
    files = sorted(FIXTURES.glob("latency*/*"))
    return [text.encode() for text in texts] + [path.read_bytes() for path in files]


def sound_scenarios():
    files = sorted((ROOT / "scenarios" / "builtin").glob("*.toml"))
    slips = 'Run\n```\nname = \u201cx\u201d\n;;\na = 1,5\nb = [1,5; 2]\ntrace = "c:\\t.csv"\n```'
    return [path.read_bytes() for path in files] + [slips.encode()] * 3


def read_log(data, random):
    keys = random.sample(sorted(_KEYS), random.choice([0, 0, 0, 1, 1, 2, 4]))
    network = Network(**{key: random.choice(_KEYS[key]) for key in keys})
    if faults(network, []):
        network = Network()
    trace = parse_trace(text_of(data, Path("log"), network.trace_sheet), "log", network)
    assert describe(trace) and 0 < trace.length_s < math.inf
    for series in filter(None, (trace, trace.up, trace.down)):
        assert series.times_s == sorted(series.times_s) and series.times_s[0] >= 0
        assert len(series.times_s) == len(series.delays_ms)
        assert all(0 <= ms <= 2 * MAX_DELAY_MS for ms in series.delays_ms if ms is not None)
    for direction in ("up", "down"):
        Playback(trace, random).delay_s(direction, random.uniform(0, 60))


def read_scenario(data, random):
    text = decode(data, Path("scenario"))
    toml.parse_value(random.choice(text.split("\n")).partition("=")[2])
    tables, notes = toml.parse(text, "scenario")
    if not notes and "\\" not in text:  # a repair is never silent, but for a path's slashes
        assert repr(tables) == repr(tomllib.loads(text))


def sound_requirements():
    bounds = cycle([" <= 18", ">=0.5", " \u2264 1e3", " >= -2."])
    return [(path.replace(INDEX, "0") + next(bounds)).encode() for path in FIGURES]


def read_requirement(data, random):
    [text] = requiring(_paper(), data.decode(errors="replace"), "paper").require
    bound = FigureBound.parse(text)
    assert str(bound) == text and math.isfinite(bound.number) and entry_of(bound.figure) in FIGURES
    assert load(_paper(), {"require": [text]}).scenario.require == (text,)
    figures = {"steps": math.nan, "lane_changes": [{"done_s": None}], "step_ms": None}
    assert not requirements.judge(requirements.read([text], figures), whole=True).passed


@cache
def _paper():
    return load("paper").scenario


TARGETS = {
    "logs": (sound_logs, read_log),
    "toml": (sound_scenarios, read_scenario),
    "require": (sound_requirements, read_requirement),
}


def damaged(sound, random):
    data = random.choice(sound)
    if data.startswith(b"PK") and random.random() < 0.8:
        return _with_damaged_member(data, sound, random)
    for _ in range(random.choice([1, 1, 2, 3, 8])):
        data = _changed(data, sound, random)
    if random.random() < 0.02:
        data = _changed(gzip.compress(data, mtime=0), sound, random)
    elif random.random() < 0.05:
        encoding = random.choice(["utf-16", "utf-16-be", "gbk", "cp866"])
        data = data.decode(errors="replace").encode(encoding, "replace")
    return data


def _changed(data, sound, random):
    at, size = random.randint(0, len(data)), random.choice([0, 0, 1, 1, 2, 5, 30])
    piece, lines = random.choice(_PIECES), data.split(b"\n")
    if random.random() < 0.002:
        piece = random.choice([piece, piece + random.choice(_PIECES), data[at : at + size + 1]])
        return data[:at] + piece * (SWOLLEN_BYTES // (len(piece) + 1)) + data[at:]
    match random.randrange(8):
        case 0:
            return random.choice([data[:at], data[at:], data[:at] + data[at + size :]])
        case 1:
            return data[:at] + random.randbytes(size) + data[at + size :]
        case 2:
            line = random.choice(random.choice([data, random.choice(sound)]).split(b"\n"))
            lines.insert(random.randint(0, len(lines)), line)
            return b"\n".join(lines)
        case 3:
            return b"\n".join(line for line in lines if random.random() < 0.7)
        case 4 | 5:
            parts = re.split(rb"(\d+|[a-zA-Z_]+)", data)
            place = random.randrange(len(parts))
            piece = random.choice([piece, random.choice(parts)])
            if parts[place] and len(piece) < 30 and random.random() < 0.4:
                return data.replace(parts[place], piece, 200)
            return b"".join([*parts[:place], piece, *parts[place + 1 :]])
    return data[:at] + piece + data[at + size :]


def _with_damaged_member(data, sound, random):
    """A change to the archive's own bytes would get no further than its checksum."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        chosen = random.choice([name for name in old.namelist() if name.startswith("xl/work")])
        for name in old.namelist():
            member = old.read(name)
            new.writestr(name, _changed(member, sound, random) if name == chosen else member)
    return file.getvalue()


def attempt(target, sound, number):
    """The input with this number, and `read`, `refused` or the traceback of a finding."""
    random = Random(number)
    data = damaged(sound, random)
    try:
        TARGETS[target][1](data, random)
    except (LogError, InputError):
        return data, "refused"
    except (Exception, Hang):
        return data, traceback.format_exc()
    return data, "read"


def _give_up(*_):
    raise Hang


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--first", type=int, default=0, help="the first input's number and seed")
    parser.add_argument("--out", type=Path, default=Path("runs/fuzz"), help="where findings go")
    options = parser.parse_args()
    warnings.simplefilter("error")
    signal.signal(signal.SIGVTALRM, _give_up)
    sound, outcomes, places = TARGETS[options.target][0](), Counter(), set()
    end_s = time.monotonic() + 60 * options.minutes
    for number in count(options.first):
        signal.setitimer(signal.ITIMER_VIRTUAL, HANG_S)
        data, outcome = attempt(options.target, sound, number)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        if outcome not in ("read", "refused"):
            if (place := tuple(re.findall(r'File ".*", line \d+', outcome)[-2:])) not in places:
                places.add(place)
                options.out.mkdir(parents=True, exist_ok=True)
                (path := options.out / f"{options.target}-{number}").write_bytes(data)
                print(path, outcome, sep="\n", flush=True)
            outcome = "findings"
        outcomes[outcome] += 1
        if time.monotonic() > end_s:
            break
    print(f"{outcomes.total()} inputs in {time.process_time():.0f} s of CPU: {dict(outcomes)}")
    return bool(places)


if __name__ == "__main__":
    sys.exit(main())
