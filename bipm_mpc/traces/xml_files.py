"""Gives an XML file to its parser, as bytes."""

from contextlib import suppress
from pathlib import Path
from xml.parsers import expat

from bipm_mpc.errors import UserError
from bipm_mpc.user_files import MAX_BYTES, first_bytes, open_bytes

# SUMO starts its output with a comment that holds its whole configuration.
_BLOCK = 2**18
# Takes any bytes.
# It overrules a declaration, which editors leave stale, but not UTF-16 or a byte-order mark.
ANY_ENCODING = "ISO-8859-1"


def xml_root(path: Path) -> str:
    """The name of the outermost element. It is empty if the file does not start as XML does."""
    tags: list[str] = []
    parser = new_parser(ANY_ENCODING)
    parser.StartElementHandler = lambda tag, _: tags.append(tag.rpartition(":")[2])
    with suppress(expat.ExpatError):
        parser.Parse(first_bytes(path, _BLOCK).lstrip())
    return tags[0] if tags else ""


def new_parser(encoding: str) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise UserError(f"line {parser.CurrentLineNumber}: the file may not declare entities")

    parser = expat.ParserCreate(encoding)
    parser.EntityDeclHandler = refuse
    return parser


def parse(path: Path, parser: expat.XMLParserType, warnings: list[str], most: int = MAX_BYTES) -> None:
    """A file that is cut short is read up to there."""
    with open_bytes(path, most) as file:
        block = file.read(_BLOCK).lstrip()
        try:
            while block:
                parser.Parse(block)
                block = file.read(_BLOCK)
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            if block:
                raise UserError(
                    f"line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}"
                ) from None
            warnings.append(f"the file is cut short at line {error.lineno}, and is read up to there")
