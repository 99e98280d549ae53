"""The terms of the equation, with a file for each cause. To add one, list it in `CAUSES`.

    ∂_t f + div((v_s p + u − w b) f − D_t grad f) = L f

The full equation, every closure and the meshes all read this one list.
"""

from fpgyro.theory.terms.diffusion import diffusion
from fpgyro.theory.terms.gyrotaxis import gyrotaxis
from fpgyro.theory.terms.sinking import sinking
from fpgyro.theory.terms.swimming import swimming
from fpgyro.theory.terms.water import water

CAUSES = [swimming, gyrotaxis, water, sinking, diffusion]
