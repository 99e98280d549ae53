"""Compiled steps for a batch of cells. Lengths are in units of R, and times in s.

`march` alternates the random turns of `noise` with a step of `motion`. That step is `swimming` if
the cells only swim, and `general` if they also sink or diffuse. Only `general` needs `walls`,
`mirror` and `bridge`.

The inner loops run over cells and hold no branch or library call, so that they compile to SIMD
instructions. Numba drops the code under ``if argument is not None`` where the argument is None.
It does not do so for an attribute, which is why some functions are handed one as an argument.
"""
