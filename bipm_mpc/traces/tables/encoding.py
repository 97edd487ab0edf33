"""The encoding of a text file."""

import codecs
import re
from itertools import islice

from bipm_mpc.errors import UserError
from bipm_mpc.traces.tables.roles import Column
from bipm_mpc.units import DISTANCE, GRADE, SPEED, TIME

NOT_A_TABLE = "this is not a text table, an .xlsx workbook or a bag; save it as CSV or .xlsx"
_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western, Cyrillic, Japanese, Chinese and Korean. The first stands unless another does better.
_CODE_PAGES = ("cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp950", "euc_jp", "koi8-r", "cp866")
_MOST_CELLS = 200


def encoding_of(head: bytes) -> str:
    """`head` is the start of the file. What is no text is refused."""
    head = head.rstrip(b"\0")  # A logger that loses power leaves zeros at the end.
    if not head.strip():
        raise UserError("the file is empty")
    if head.startswith(b"version https://git-lfs"):
        raise UserError("this is a Git LFS pointer, not the data; run git lfs pull")
    encoding = next((name for mark, name in _MARKED if head.startswith(mark)), None)
    if encoding is None and head[:200].count(0) > len(head[:200]) / 3:
        encoding = "utf-16-le" if head[1:200:2].count(0) > head[:200:2].count(0) else "utf-16-be"
    text = head[:4096].decode(encoding or "latin-1", errors="replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > max(2, len(text) / 100):
        raise UserError(NOT_A_TABLE)
    try:
        codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else "strict").decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return encoding or "utf-8"


def encoding_doubt(encoding: str, columns: list[Column]) -> str:
    """For the end of an error about the columns, if a wrong code page may have garbled their names."""
    words = re.findall(r"[^\s()\[\]]{2,}", " ".join(f"{each.name} {each.unit_cell}" for each in columns))
    # A Western word has few accents.
    is_garbled = any(2 * sum(map(str.isascii, word)) <= len(word) > 2 for word in words)
    if encoding != _CODE_PAGES[0] or not is_garbled:
        return ""
    return (
        ". The file's encoding is not UTF-8, and its names may be garbled, as they were read in "
        "Windows-1252: save it as UTF-8, or give the columns by number"
    )


def _code_page(head: bytes) -> str:
    """A header is too short for statistics of letters, so the one that spells most known names is taken."""
    pieces = (piece for piece in re.split(rb"[\r\n,;\t]", head) if not piece.isascii())
    cells = b"\n".join(piece[:200] for piece in islice(pieces, _MOST_CELLS))

    def known_names(encoding: str) -> int:
        names = re.split(r"[\n|]", cells.decode(encoding, errors="replace"))[:_MOST_CELLS]
        columns = [Column(0, name) for name in {*names, *" ".join(names).split()[:_MOST_CELLS]}]
        roles = {column.role for column in columns}
        units = {column.unit(each) for column in columns for each in (TIME, SPEED, GRADE, DISTANCE)}
        return len((roles | units) - {None})

    return max(_CODE_PAGES, key=known_names)
