"""Each problem as matrices, and the ways in which an expert would pose those to a solver."""
