"""`local`, with the drift that comes from the gradient of the equilibrium g.

The cells at a place have come from others, and remember the g there. Their mean direction gains
∫ p h, where h has no density, and

    L h = s − g ∫ s,      s = (v_s p_r − w b_r) ∂_r g − v_s p_φ ∂_ψ g/r

This is the drift of Fung, Bearon and Hwang's local approximation. g depends on r only through the
torques q that vary. So each adds three moments to those of `local`: of swimming and of sinking up
the gradient of q, and of swimming round the axis.

In a plane s = (v_s p + u − w b)·grad g, and the third moment is that of swimming along z.
"""

import numpy as np

from fpgyro.theory.aligned import Aligned
from fpgyro.theory.closures.local import Local
from fpgyro.theory.local import LocalProblem
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import NEGLIGIBLE, ROUNDING, Array

# For the slope of a torque. It must be far shorter than 1e-5, over which a spline rings at a kink.
_STEP = np.sqrt(np.finfo(float).eps)


def _across(model: ScaledModel, x: Array) -> list[Array]:
    """The factors of the three moments, with a row for each torque."""
    first, last = (np.clip(x + step, 0, 1) for step in (-_STEP, _STEP))
    before, after = model.torques(first), model.torques(last)
    slopes = (after - before) / (last - first)
    # On the axis q/x is the slope of q, if q vanishes there but for a spline's error.
    limit = (first == 0) & (abs(before) < NEGLIGIBLE)
    circling = (model.domain.dimension - 2) * np.where(limit, slopes, after / last)
    return [model.swim * slopes, model.coefficient("across", x) * slopes, model.swim * circling]


def _in_plane(model: ScaledModel, x: Array) -> list[Array]:
    """The same factors, where the torques vary both ways."""
    steps = _STEP * np.eye(2).reshape(2, 2, 1, 1)
    by_x, by_z = ((model.torques(x + h) - model.torques(x - h)) / (2 * _STEP) for h in steps)
    carried = model.coefficient("across", x) * by_x + model.coefficient("along", x) * by_z
    return [model.swim * by_x, carried, model.swim * by_z]


class Gradient(Local):
    name = "gradient"

    @staticmethod
    def in_closed_form(cells: Aligned) -> Array:
        """There ∂g/∂q = (p_r − ⟨p_r⟩) g, and the cell problem gives its own third moments."""
        local, others = Local.in_closed_form(cells), cells.directions - 1
        e, e_r, lean = cells.e, np.eye(len(cells.e), 1), cells.e[0]
        excess = np.subtract(cells.variances, [others * cells.d_perp, others * cells.d_parallel])
        perp, parallel = excess / np.maximum(cells.bias, ROUNDING)  # both vanish at Λ = 0
        sinking, circling = local[1], -e * parallel / others
        swimming = lean**2 * e * parallel + (1 - lean**2) * circling
        swimming += 2 * lean * (e_r - lean * e) * perp - local[0, 0] * sinking
        return np.array([*local, swimming, sinking, circling])

    @staticmethod
    def in_harmonics(local: LocalProblem, p: list[Array]) -> Array:
        harmonics, g, loads = local.harmonics, local.equilibrium, []
        # This is −p_φ ∂_ψ. It sees only what the torques add to the g of the axis, which has no ψ.
        round_axis, none = p[0] + harmonics.curvature(), 0 * local.torques[:, :1]
        on_axis = LocalProblem(local.turning, harmonics, local.matrices, none).equilibrium
        for torque in local.matrices[1:]:
            slope = local.response(g @ torque.T)
            if local.turning.in_plane:
                third = slope @ p[1]
            else:
                third = local.response(np.broadcast_to(on_axis @ torque.T, g.shape)) @ round_axis.T
            loads += [slope @ p[0], slope, third]
        return np.array([*Local.in_harmonics(local, p), *local.mean_responses(loads, p)])

    def transport(
        self, model: ScaledModel, x: Array, components: int, accuracy: float
    ) -> tuple[Array, Array]:
        found = self.moments(model, x, components, accuracy)
        rates = np.stack((_in_plane if model.in_plane else _across)(model, x), axis=1)
        lag = (np.concatenate(rates)[:, None] * found[1 + components :]).sum(axis=0)
        return found[0] - lag, found[1 : 1 + components]
