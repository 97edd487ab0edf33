"""The stopping guarantee (docs/safety.md), in plain Python. Nothing here depends on a plan.

Read `kinematics`, `limits` and `guard` for the guarantee, and `faults`, `modes` and `hold` for the rest.
"""
