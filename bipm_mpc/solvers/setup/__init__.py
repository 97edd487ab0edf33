"""Analyses a problem once, in Python, into the workspace that the kernels walk."""
