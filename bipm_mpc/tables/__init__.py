"""Text files and workbooks as rows, cells and grids, whatever they hold."""
