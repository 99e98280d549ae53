"""`local`, with the drift that comes from the gradient of the equilibrium g.

The cells at a place have come from others, and remember the g there. Their mean direction gains
∫ p h, where h has no density, and

    L h = s − g ∫ s,      s = (v_s p_r − w b_r) ∂_r g − v_s p_φ ∂_ψ g/r

This is the drift of Fung, Bearon and Hwang's local approximation. g depends on r only through two
torques q, which are b_r and S/d_r. So each adds three moments to those of `local`: of swimming and
of sinking up the gradient of q, and of swimming round the axis.
"""

import numpy as np

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.aligned import Aligned
from fpgyro.theory.closures.local import Local
from fpgyro.theory.local import LocalProblem
from fpgyro.units import Array

# Of the size, for the slope of a torque. The spline through a kink rings over 1e-5 of it.
_STEP = 1e-8


def _torques(swimmer: Swimmer, flow: Flow, r: Array) -> Array:
    return np.array([flow.radial_bias(r), flow.shear(r) / swimmer.rotational_diffusivity])


class Gradient(Local):
    name = "gradient"

    @staticmethod
    def in_closed_form(cells: Aligned, stability: float) -> Array:
        """There ∂g/∂b_r = λ (p_r − ⟨p_r⟩) g, and the cell problem gives its own third moments."""
        local, others = Local.in_closed_form(cells, stability), cells.directions - 1
        e, e_r, lean = cells.e, np.eye(len(cells.e), 1), cells.e[0]
        excess = np.subtract(cells.variances, [others * cells.d_perp, others * cells.d_parallel])
        perp, parallel = stability / cells.bias * excess
        sinking, circling = stability * local[1], -e * parallel / others
        swimming = lean**2 * e * parallel + (1 - lean**2) * circling
        swimming += 2 * lean * (e_r - lean * e) * perp - local[0, 0] * sinking
        return np.array([*local, swimming, sinking, circling, *np.zeros((3, *e.shape))])

    @staticmethod
    def in_harmonics(local: LocalProblem, p: list[Array]) -> Array:
        turning, g, loads = local.turning, local.equilibrium, []
        assert turning.by_shear is not None
        # This is −p_φ ∂_ψ. It sees only what the torques add to the g of the axis, which has no ψ.
        round_axis = p[0] + turning.harmonics.curvature()
        on_axis = turning.harmonics.equilibrium(turning.stability, np.zeros(1))
        for torque in (turning.by_bias, turning.by_shear):
            slope = local.response(g @ torque.T)
            added = local.response(np.broadcast_to(on_axis @ torque.T, g.shape))
            loads += [slope @ p[0], slope, added @ round_axis.T]
        return np.array([*Local.in_harmonics(local, p), *local.mean_responses(loads, p)])

    def transport(
        self, swimmer: Swimmer, flow: Flow, r: Array, components: int, accuracy: float
    ) -> tuple[Array, Array]:
        found = self.moments(swimmer, flow, r, components, accuracy)
        first, last = (np.clip(r + step * flow.size, 0, flow.size) for step in (-_STEP, _STEP))
        before, after = _torques(swimmer, flow, first), _torques(swimmer, flow, last)
        slopes = (after - before) / (last - first)
        circling = (flow.space.dimension - 2) * after / last  # q/r, which has a limit on the axis
        speed, sinking = swimmer.speed, -swimmer.sinking_speed * flow.radial_bias(r)
        rates = np.stack([speed * slopes, sinking * slopes, speed * circling], axis=1)
        lag = (np.concatenate(rates)[:, None] * found[-6:]).sum(axis=0)
        return found[0] - lag / swimmer.rotational_diffusivity, found[1:-6]
