"""Other solvers. Each is set up once, warm-started if it can be, and timed on its update and solve alone."""
