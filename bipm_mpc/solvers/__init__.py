"""Compiled numerics on plain arrays. Imports point down: methods, steps, setup, core, jit."""
