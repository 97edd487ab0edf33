"""Tells a file's format by its content, so that one which is not read is refused by its name."""

import re
import zipfile
from pathlib import Path

from bipm_mpc.errors import UserError
from bipm_mpc.user_files import first_bytes

FCD_ROOT = "fcd-export"
# SUMO starts its output with a comment that holds its whole configuration.
_HEAD_BYTES = 2**18
_AS_CSV = "export its time and speed as CSV"
_AS_XLSX = "save it as CSV or .xlsx"
_AS_GPX = "convert it to GPX"
_UNPACK = "unpack it first"
_FOR_TRAFFIC = "a lead is read from SUMO's --fcd-output, and a scenario by bipm-mpc traffic"
_STARTS = {
    rb"\xd0\xcf\x11\xe0": ("an old Excel workbook (.xls), or an encrypted one", _AS_XLSX),
    rb"MDF     |UnFinMF ": ("an ASAM MDF measurement", _AS_CSV),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _AS_CSV),
    rb"\x89HDF": ("an HDF5 file", _AS_CSV),
    rb"PAR1\x15": ("a Parquet file", _AS_CSV),
    rb"ARROW1\0": ("an Arrow (Feather) file", _AS_CSV),
    rb"\x93NUMPY": ("a NumPy array", _AS_CSV),
    rb"\x80[\x02-\x05]": ("a Python pickle", _AS_CSV),
    rb"TDSm": ("a LabVIEW TDMS file", _AS_CSV),
    rb"LOGG\x90": ("a Vector BLF log of CAN frames", _AS_CSV),
    rb"\(\d+\.\d+\) +\w+ +[0-9A-F]+#": ("a candump log of CAN frames", _AS_CSV),
    rb"date [^\n]+\nbase (hex|dec) ": ("a Vector ASC log of CAN frames", _AS_CSV),
    rb"[\x0c\x0e].{7}\.FIT": ("a Garmin FIT activity", _AS_GPX),
    rb"\$G[PNLAB][A-Z]{3},": ("an NMEA log", _AS_GPX),
    rb"%PDF-": ("a PDF document", "give the table as CSV or .xlsx"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("an image", "give the table as CSV or .xlsx"),
    rb"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ": ("an xz archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar": ("a tar archive", _UNPACK),
}
_XML_ROOTS = {
    "kml": ("a KML file", _AS_GPX),
    "trainingcenterdatabase": ("a Garmin TCX activity", _AS_GPX),
    "osm": ("an OpenStreetMap map", "export a route through it as GPX"),
    "opendrive": ("an OpenDRIVE road network", "export a route through it as a table by distance"),
    "openscenario": ("an OpenSCENARIO scenario", "write it as a manoeuvre, or export a speed as CSV"),
    "html": ("a web page (HTML)", "download the data itself, or save its table as CSV"),
    "workbook": ("an Excel 2003 XML workbook", _AS_XLSX),
    FCD_ROOT: ("SUMO's FCD output", "give it as the LEAD"),
    "gpx": ("a GPX file", "give it as the LEAD or the --route"),
    "net": ("a SUMO network", _FOR_TRAFFIC),
    "routes": ("a SUMO route file", _FOR_TRAFFIC),
    "tripinfos": ("SUMO's trip information", _FOR_TRAFFIC),
    "sumoconfiguration": ("a SUMO configuration", _FOR_TRAFFIC),
}
_ZIP_MEMBERS = {
    ".kml": ("a KMZ file (zipped KML)", _AS_GPX),
    "content.xml": ("an OpenDocument file (.ods)", _AS_XLSX),
    "workbook.bin": ("a binary Excel workbook (.xlsb)", _AS_XLSX),
    ".iwa": ("an Apple Numbers file", _AS_XLSX),
    "word/document.xml": ("a Word document", "give the table as CSV or .xlsx"),
    ".npy": ("a NumPy archive (.npz)", _AS_CSV),
}
_XML_START = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->|<!(?!--)[^>]*>|\]>)*", re.DOTALL)
_JSON_START = re.compile(r'\s*(\{\s*"[^"\n]*"\s*:|\[\s*(\{\s*"|\[\s*[-\d"]))')


def xml_root(path: Path) -> str | None:
    """The name of the outermost element, if the file is XML."""
    return _root(_ascii(first_bytes(path, _HEAD_BYTES)))


def refuse_other_formats(path: Path) -> None:
    """For a file that is about to be read as a table."""
    head = first_bytes(path, _HEAD_BYTES)
    if found := _zip_format(path) if head.startswith(b"PK\x03\x04") else _plain_format(head):
        raise UserError(f"this is {found[0]}, not a text table or an .xlsx workbook: {found[1]}")


def _plain_format(head: bytes) -> tuple[str, str] | None:
    for start, found in _STARTS.items():
        if re.match(start, head, re.DOTALL):
            return found
    text = _ascii(head)
    if root := _root(text):
        return _XML_ROOTS.get(root.lower(), (f"an XML file of <{root}>", _AS_CSV))
    if _JSON_START.match(text):
        return ("a GeoJSON file", _AS_GPX) if '"coordinates"' in text else ("a JSON file", _AS_CSV)
    return None


def _zip_format(path: Path) -> tuple[str, str] | None:
    """None for an .xlsx workbook, and for damage, which the workbook's reader reports."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name.lower() for name in archive.namelist()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None
    for end, found in _ZIP_MEMBERS.items():
        if any(name.endswith(end) for name in names):
            return found
    is_workbook = any(name == "[content_types].xml" or name.startswith("xl/") for name in names)
    return None if is_workbook else ("a ZIP archive", _UNPACK)


def _ascii(head: bytes) -> str:
    """Enough to see markup in any encoding."""
    return head.replace(b"\0", b"").decode("ascii", "ignore")


def _root(text: str) -> str | None:
    prologue = _XML_START.match(text)
    start = prologue.end() if prologue else 0
    tag = re.match(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]{0,60})[\s/>]", text[start:])
    # VECTO's tables start with <t> or <s>, but close no element.
    is_markup = text[:start].strip() or re.search(r"</\w|/>|xmlns", text)
    return tag[1] if tag and is_markup else None
