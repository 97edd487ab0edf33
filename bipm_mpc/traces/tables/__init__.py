"""Tables as people keep them: rows of cells, then the layout, the columns' roles, and their values."""
