"""Parameter files, presets, the assembled schema and its manual page."""
