"""A run in figures, and its verdict."""
