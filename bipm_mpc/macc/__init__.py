"""The cruise controller: factors, planner, estimation and modes. No files, and no clock of its own."""
