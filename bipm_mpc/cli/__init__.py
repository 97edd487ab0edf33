"""The bipm-mpc command: arguments in, a call, results out."""
