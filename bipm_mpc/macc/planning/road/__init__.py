"""The default problem, made of terms (docs/formulation.md)."""
