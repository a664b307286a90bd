"""The processes' logs: every line for a full record, and only the news for a brief one."""

from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import msgspec

from colane.processes import COORDINATOR

Line = dict[str, Any]

# The events that come in every step, and the fields of theirs whose change is news.
_NEWS = {
    "step": ("phase", "lane", "outcome", "guard"),
    "round": ("pairs", "go"),
}
_encode = msgspec.json.Encoder().encode


class LogFiles:
    def __init__(self, files: Mapping[str, IO[bytes]], brief: bool, folder: Path) -> None:
        """The logs of the flows' vehicles are too many to keep open. They go into `folder`."""
        self._files, self._brief, self._folder = files, brief, folder
        self._last_news: dict[tuple[str, str], list[Any]] = {}

    def write(self, name: str, pid: int, lines: list[Line]) -> None:
        text = b"".join(
            _encode(_rounded({"time_s": 0.0, "pid": pid} | msgspec.to_builtins(kept))) + b"\n"
            for line in lines
            if (kept := self._news(name, line) if self._brief else line)
        )
        if name in self._files:
            self._files[name].write(text)
        elif text:
            with (self._folder / f"{name}.jsonl").open("ab") as file:
                file.write(text)

    def forget(self, name: str) -> None:
        for event in _NEWS:
            self._last_news.pop((name, event), None)

    def _news(self, name: str, line: Line) -> Line | None:
        """Lost messages are in the tallies, and a peer's rounds show in its steps' outcomes."""
        event = line.get("event", "")
        if event == "dropped" or (event == "round" and name != COORDINATOR):
            return None
        if (keys := _NEWS.get(event)) is None:
            return line
        news = [line[key] for key in keys]
        if news == self._last_news.get((name, event)):
            return None
        self._last_news[name, event] = news
        stamp = {"time_s": line["time_s"], "event": f"{event}_changed", "step": line["step"]}
        return stamp | dict(zip(keys, news, strict=True))


def _rounded(value: Any) -> Any:
    """Logs are for reading: six decimals, and three in lists, which are plans in metres."""
    if type(value) is dict:
        return {
            key: round(entry, 6) if type(entry) is float else _rounded(entry)
            for key, entry in value.items()
        }
    if type(value) is list or type(value) is tuple:
        return [round(entry, 3) if type(entry) is float else _rounded(entry) for entry in value]
    return value
