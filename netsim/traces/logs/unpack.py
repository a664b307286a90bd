"""From a file's bytes to its text: compression, workbooks and code pages."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path
from typing import IO, Any

from colane.netsim.traces.logs.log import MAX_SAMPLES, LogError, listed, quoted, too_many
from colane.netsim.traces.logs.tables.headings import names_a_delay, names_a_time
from colane.scenarios.parsing.text import MEGABYTE, decode, guessed_code_page

MAX_TRACE_MB = 100

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,  # the digit is the level
    rb"\xfd7zXZ": lzma.open,
}
_MOST_ROWS = 4 * MAX_SAMPLES + 1
_FORMULA = re.compile(rb"<(\w{1,9}:)?f[ >/]")
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
_TO_CSV = "export the times and delays as CSV"
_NOT_READ = {
    rb"PAR1": f"a Parquet file; {_TO_CSV}, as with pandas.read_parquet(...).to_csv(...)",
    rb"ARROW1|FEA1": f"a Feather file; {_TO_CSV}",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument file; save it as .xlsx or CSV",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\x0a\x0d\x0d\x0a.{4}\x4d\x3c": (
        f"a packet capture; {_TO_CSV}, as with tshark -T fields"
    ),
    rb"MATLAB \d\.\d MAT|\x89HDF": f"a MATLAB or HDF5 file; {_TO_CSV}",
    rb"SQLite format|#ROSBAG|\x89MCAP": f"a database or a ROS bag; {_TO_CSV}",
    rb"\x93NUMPY|\x80[\x02-\x05]": f"a NumPy or pickle file; {_TO_CSV}",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|.{257}ustar": "an archive; unpack the log from it",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a PDF file or a picture; use the log that it was made from",
}
# Nothing in a file names its code page. The right one is that under which known words appear.
_CODE_PAGES = ("gb18030", "cp932", "cp950", "cp949", "cp866", "cp1251")
_KNOWN_WORDS = re.compile("时间|时延|延迟|延时|時間|延遲|遅延|시간|지연|время|задержка", re.I)


def text_of(data: bytes, path: Path, sheet: str | None) -> str:
    for mark, opener in _COMPRESSED.items():
        if re.match(mark, data):
            try:
                data = _limited(opener(io.BytesIO(data)))
            except _DAMAGED as error:
                raise LogError(f"cannot be unpacked: {error}") from None
    _refuse_known_kinds(data)
    if data.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if "xl/workbook.xml" in archive.namelist():
                    return _workbook_text(data, archive, sheet)
                data = _only_member(archive)
        except (*_DAMAGED, zipfile.BadZipFile) as error:
            raise LogError(f"cannot be unpacked: {error}") from None
        _refuse_known_kinds(data)
    if guessed_code_page(data):
        for page in _CODE_PAGES:
            if _KNOWN_WORDS.search(data[:20_000].decode(page, "replace")):
                return decode(data.decode(page, "replace").encode(), path)
    return decode(data, path)


def _refuse_known_kinds(data: bytes) -> None:
    for mark, kind in _NOT_READ.items():
        if re.match(mark, data, re.S):
            raise LogError(f"is {kind}")


def _limited(file: IO[bytes]) -> bytes:
    data = bytearray()
    with file:
        while piece := file.read(MEGABYTE):
            data += piece
            if len(data) > MAX_TRACE_MB * MEGABYTE:
                raise _too_large()
    return bytes(data)


def _too_large() -> LogError:
    return LogError(f"unpacks to more than the limit of {MAX_TRACE_MB} MB")


def _only_member(archive: zipfile.ZipFile) -> bytes:
    names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX/", name)]
    if len(names) != 1:
        raise LogError(f"is an archive of {len(names)} files; unpack the log from it")
    return _limited(archive.open(names[0]))


def _workbook_text(data: bytes, archive: zipfile.ZipFile, sheet: str | None) -> str:
    """One sheet, with tabs between its cells, so that a line's number is its row's."""
    from openpyxl import load_workbook

    if sum(member.file_size for member in archive.infolist()) > MAX_TRACE_MB * MEGABYTE:
        raise _too_large()
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen = _sheet({each.title: each for each in book.worksheets}, sheet)
            text = _sheet_text(chosen, _MOST_ROWS)
            sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            if any(_FORMULA.search(archive.read(name)) for name in sheets):
                formulas = load_workbook(io.BytesIO(data), read_only=True)[chosen.title]
                _refuse_unworked(chosen, formulas, text)
            return text
    except LogError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise LogError(f"is a damaged workbook ({error}); save it again, or as CSV") from None


def _refuse_unworked(values: Any, formulas: Any, text: str) -> None:
    """A program that writes formulas stores no results, and an empty cell would count as lost."""
    heads = [line.split("\t") for line in text.split("\n", 50)[:50]]
    named = {
        column
        for cells in heads
        for column, cell in enumerate(cells)
        if names_a_delay(cell) or names_a_time(cell)
    }
    formulas.reset_dimensions()
    for row in islice(zip(values.iter_rows(), formulas.iter_rows(), strict=False), _MOST_ROWS):
        for column, (stored, written) in enumerate(zip(*row, strict=False)):
            # A result that is empty text has the type `str`.
            unworked = written.data_type == "f" and stored.value is None and stored.data_type == "n"
            if unworked and (column in named or not named):
                raise LogError(
                    f"cell {written.coordinate} is a formula whose result is not stored; "
                    "open the workbook in a spreadsheet and save it again"
                )


def _sheet(sheets: dict[str, Any], name: str | None) -> Any:
    names = list(sheets)
    if name is not None:
        found = [each for each in names if each.casefold() == name.casefold()]
        found = found or [each for at, each in enumerate(names, 1) if str(at) == name]
        if not found:
            raise LogError(f"network.trace_sheet: no sheet is {quoted(name)}; use {listed(names)}")
        return sheets[found[0]]
    heads = {each: _sheet_text(sheets[each], 50) for each in names}
    found = [each for each in names if heads[each].strip()] or names[:1]
    found = [each for each in found if names_a_delay(heads[each])] or found
    if len(found) != 1:
        raise LogError(f"which sheet holds the log? Set network.trace_sheet to {listed(names)}")
    return sheets[found[0]]


def _sheet_text(sheet: Any, most_rows: int) -> str:
    sheet.reset_dimensions()  # some writers state them wrongly, and rows would be cut off
    rows: Iterable[tuple[Any, ...]] = islice(sheet.iter_rows(values_only=True), most_rows)
    lines, size = [], 0
    for row in rows:
        lines.append("\t".join(map(_cell_text, row)))
        size += len(lines[-1])
        if size > MAX_TRACE_MB * MEGABYTE:
            raise too_many()
    # A workbook leaves out the empty cells that end a row.
    tabs = min(max((line.count("\t") for line in lines), default=0), 200)
    return "\n".join(line and line + "\t" * (tabs - line.count("\t")) for line in lines)


def _cell_text(value: Any) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "").split())
