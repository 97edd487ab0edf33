"""Evaluation, the Newton system and its LDLᵀ, and the optimality test: what every method shares."""
