"""The flows. Solvers and results know only `base.Flow`.

The paper's closed forms, `simulate` and the fit need a `SolidBodyRotation`, and refuse any other.
"""
