"""One self-contained HTML page of figures, tables and zoomable plots, which opens offline."""

from bipm_mpc.evaluation.page.blocks import PageBlock, PageTable, Text, Tile, Tiles, Verdict, Zoom
from bipm_mpc.evaluation.page.charts import Chart, Line, Panel
from bipm_mpc.evaluation.page.writer import write_page

__all__ = [
    "Chart",
    "Line",
    "PageBlock",
    "PageTable",
    "Panel",
    "Text",
    "Tile",
    "Tiles",
    "Verdict",
    "Zoom",
    "write_page",
]
