"""The controller on a recording."""
