"""Prints a page's text and tables on the terminal."""

from collections.abc import Iterable

from bipm_mpc.evaluation.page import PageBlock, PageTable, Text, Verdict
from bipm_mpc.evaluation.page.blocks import cell_text


def print_blocks(blocks: Iterable[PageBlock]) -> None:
    """Charts and folded tables are left to the page."""
    for block in blocks:
        if isinstance(block, Text):
            print(block.text, end="\n\n")
        elif isinstance(block, Verdict):
            print(f"{'PASS' if block.passed else 'FAIL'}  {block.text}", end="\n\n")
        elif isinstance(block, PageTable) and not block.folded:
            print(block.title, *_aligned(block), sep="\n", end="\n\n")


def _aligned(table: PageTable) -> list[str]:
    """Never wrapped or cut to the terminal's width, so that a row stays one line for grep."""
    rows = [list(table.columns), *([cell_text(cell) for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [">" if table.is_numeric(column) else "<" for column in range(len(widths))]
    return [
        "".join(
            f"  {cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
