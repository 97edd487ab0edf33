"""A text file or a workbook as numbered rows of cells."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from bipm_mpc.errors import UserError
from bipm_mpc.tables.cells import is_text, is_value
from bipm_mpc.user_files import MAX_BYTES, check_zip, encoding_of, first_bytes, open_bytes, read_bytes

Row = tuple[int, list[str]]

MAX_LINE = 1_000_000
MAX_SHEET_ROWS = 2**20  # Excel's own
MAX_SHEET_CELLS = 50_000_000
SAMPLE_ROWS = 400
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "spaces"}
_HEAD_BYTES = 2**18
_NOT_A_TABLE = (
    "this is not a text table or an .xlsx workbook: save a table as CSV or .xlsx, and a track as GPX"
)
_OTHER_FORMAT = re.compile(
    r"""
    (?:[^\x00-\x08\x0e-\x19]*[\x00-\x08\x0e-\x19]){8} | %PDF  # binary data
    | \s*<(?:[?!]|.*(?:</\w|/>|xmlns))  # XML; VECTO's tables start with <t> or <s>, but close no element
    | \s*(?:\[?\s*\{\s*"|\[\s*\[)  # JSON
    """,
    re.DOTALL | re.VERBOSE,
)


@dataclass
class Sheet:
    """`rows()` starts from the top each time, and leaves out blank rows. A text file is one sheet."""

    name: str
    rows: Callable[[], Iterator[Row]]
    facts: dict[str, str]
    separator: str | None = None


def read_sheets(path: Path, encoding: str | None = None, most: int = MAX_BYTES) -> list[Sheet]:
    """The file's kind is told by its content, as exports often have the wrong extension."""
    head = first_bytes(path, _HEAD_BYTES)
    if head.startswith(b"PK\x03\x04"):
        return _workbook(path, most)
    if not head.strip(b"\0 \t\r\n"):
        raise UserError("the file is empty")
    if head.startswith(b"version https://git-lfs"):
        raise UserError("this is a Git LFS pointer, not the data; run git lfs pull")
    encoding = encoding or encoding_of(head)
    try:
        # A logger that loses power leaves zeros at the end.
        if _OTHER_FORMAT.match(head[:4096].decode(encoding, errors="replace").rstrip("\0")):
            raise UserError(_NOT_A_TABLE)
    except (LookupError, UnicodeError):
        raise UserError(f"--encoding does not know '{encoding}': give a name such as utf-8 or gbk") from None
    # Bytes that do not decode can only be in text: in a number they make it unreadable, not wrong.
    sheet = text_sheet(lambda: io.TextIOWrapper(open_bytes(path, most), encoding, errors="replace"))
    sheet.facts["encoding"] = encoding
    return [sheet]


def text_sheet(open_text: Callable[[], IO[str]]) -> Sheet:
    def lines() -> Iterator[tuple[int, str]]:
        with open_text() as file:
            for number, line in enumerate(file, 1):
                if line := line.strip("\n\0\x1a\ufeff"):
                    if len(line) > MAX_LINE and len(line.replace("\0", "")) > MAX_LINE:
                        raise UserError(f"line {number} has over {MAX_LINE:,} characters, the limit")
                    yield number, line.replace("\0", "\ufffd")

    separator = _separator([line for _, line in islice(lines(), SAMPLE_ROWS)])
    facts = {"separator": SEPARATORS[separator]}
    return Sheet("", lambda: _filled(_split_lines(lines(), separator)), facts, separator)


def _separator(lines: list[str]) -> str:
    """The one that gives most rows of two values or more, and then the fewest cells that are not values."""

    def merit(separator: str) -> tuple[int, int]:
        rows = [split_line(line, separator) for line in lines[len(lines) // 2 :][-40:]]
        return (
            sum(sum(map(is_value, row)) >= 2 for row in rows),
            -sum(is_text(cell) for row in rows for cell in row),
        )

    return max(SEPARATORS, key=merit)


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise UserError(f"the file is damaged ({error})") from error


def _split_lines(lines: Iterator[tuple[int, str]], separator: str) -> Iterator[Row]:
    for number, line in lines:
        if '"' in line and _in_quotes(line, separator):
            # A cell with line breaks, as in a wrapped header; or a stray quote, which must swallow nothing.
            following: list[tuple[int, str]] = []
            for entry in islice(lines, 10):
                following.append(entry)
                if entry[1].count('"') % 2:
                    line, following = " ".join([line, *(text for _, text in following)]), []
                    break
            yield number, split_line(line, separator)
            yield from ((later, split_line(text, separator)) for later, text in following)
        else:
            yield number, split_line(line, separator)


def _in_quotes(line: str, separator: str) -> bool:
    opens_cell = re.search(rf'(^|{re.escape(separator)}) *"[^"]*$', line)
    return line.count('"') % 2 == 1 and opens_cell is not None


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if "".join(row[1]).strip())


def _workbook(path: Path, most: int) -> list[Sheet]:
    import openpyxl

    # openpyxl warns of styles and extensions that it drops, none of which hold data.
    warnings.filterwarnings("ignore", module="openpyxl")
    with _workbook_errors():
        check_zip(path)
        try:
            book = openpyxl.load_workbook(io.BytesIO(read_bytes(path, most)), read_only=True, data_only=True)
        except (KeyError, OSError) as error:
            raise UserError(_NOT_A_TABLE) from error
    if not book.worksheets:
        raise UserError("the workbook has no sheet of cells")
    return [
        Sheet(each.title, partial(_workbook_rows, each), {"sheet": each.title}) for each in book.worksheets
    ]


@contextmanager
def _workbook_errors() -> Iterator[None]:
    """openpyxl has no error of its own: damage raises whatever its parsers run into."""
    try:
        yield
    except (UserError, MemoryError):
        raise
    except Exception as error:
        cause = str(error.__cause__ or error).partition("\n")[0][:200]
        raise UserError(f"the file is damaged ({cause or 'it ends early'})") from error


def _workbook_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table short.
    count = 0  # One cell far down or far to the right stands for all the empty ones before it.
    with _workbook_errors():
        for number, row in enumerate(sheet.iter_rows(), 1):
            count += len(row)
            if number > MAX_SHEET_ROWS or count > MAX_SHEET_CELLS:
                raise UserError(
                    f"a sheet may span at most {MAX_SHEET_ROWS:,} rows and {MAX_SHEET_CELLS:,} cells"
                )
            if row and any(cells := [_cell_text(cell) for cell in row]):
                yield number, cells


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        # The exponent keeps 1.234 from ever being taken for a thousand. A cell shown as 5 % holds 0.05.
        as_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return f"{100 * value:.16e}%" if as_percent else f"{value:.16e}"
    return "" if value is None else " ".join(str(value).split())
