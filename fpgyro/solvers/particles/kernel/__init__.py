"""Compiled steps for a batch of cells.

The inner loops run over cells and hold no branch or library call, so that they compile to SIMD
instructions. An argument that is None makes Numba drop the code that needs it.

Lengths are in units of R. A state has the rows x, y, z, p_x, p_y, p_z; the slab keeps y = 0. Each
cell has its own traits, in the rows v_s/R, 1/(2B), d_r, α, w/R and D_t/R².
"""
