"""Tracks of the traffic ahead. These are compiled kernels, so that many objects cost little."""
