"""Fills the page's template."""

from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import jinja2

from bipm_mpc.evaluation.page.blocks import PageBlock, cell_text
from bipm_mpc.evaluation.page.charts import ArrayStore, Chart, figure
from bipm_mpc.evaluation.page.overhead import Overhead
from bipm_mpc.version import __version__
from bipm_mpc.writing import replacing

# Enough for every tick of a ten-hour run. Past it, lines are thinned, keeping their peaks.
MOST_SAMPLES = 6_000_000
# Stands for the script, whose megabytes are copied as bytes. In a user's text it would be escaped.
_PLOTLY = "<plotly.js>"


def write_page(path: str | Path, title: str, blocks: Iterable[PageBlock], subtitle: str = "") -> None:
    """Write `blocks`, from top to bottom, as one HTML file that needs no other file and no network."""
    blocks = [block for block in blocks if not isinstance(block, Chart) or block.lines]
    charts = [block for block in blocks if isinstance(block, Chart)]
    samples_per_line = MOST_SAMPLES // max(1, sum(len(chart.lines) for chart in charts))
    store = ArrayStore()
    figures = [figure(chart, store, samples_per_line) for chart in charts]
    overheads = [block.content(store) for block in blocks if isinstance(block, Overhead)]

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell_text=cell_text, kind=lambda part: type(part).__name__)
    pieces = environment.get_template("page.html").generate(
        title=title,
        subtitle=subtitle,
        blocks=blocks,
        figures=figures,
        overheads=overheads,
        arrays=store.encoded,
        plotly=_PLOTLY if charts or overheads else "",
        version=__version__,
    )
    with replacing(Path(path)) as scratch, scratch.open("wb") as file:
        for piece in pieces:
            file.write(_plotly_script() if piece == _PLOTLY else piece.encode(errors="replace"))


def _plotly_script() -> bytes:
    return files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
