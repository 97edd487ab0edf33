"""Compiled numerics on plain arrays: sparse LDLᵀ and the three back ends."""
