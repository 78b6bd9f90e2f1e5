"""Galewsky's jet in our model, as a program for the benchmarks. A `step` is a `dt_factor`, and a `scheme` a precision.

Our layers are Boussinesq, but over an abyss they obey the same equations as the layers of jet_layers.py. Give each the
depth ρ_k h_k, with ρ = 1 in the lowest. The pressure there is then

    p_k = Σ_j (g / max(ρ_j, ρ_k)) ρ_j η_j

That is an abyss's, if the gravities from the layer k down add up to g/ρ_k.
"""

from typing import Any

import galewsky
import numpy as np
from jet_layers import STACKS
from ours_in_days import FlowInDays
from serving import Flow, serve

import glsg_mpi

# These are the model units for ε = 1 and k0 = 1.
_TIME_UNIT = 1 / (2 * galewsky.ROTATION)
_SPEED_UNIT = galewsky.RADIUS / _TIME_UNIT


def _in_one_layer(truncation: int, days: float, **numerics: Any) -> FlowInDays:
    damping_time = f"{galewsky.DAMPING_HOURS}h"
    model = glsg_mpi.make_model("sw", initial="galewsky", n=f"T{truncation}", damping_time=damping_time, **numerics)
    return FlowInDays(model, days)


class _InLayers(FlowInDays):
    def __init__(self, layers: int, truncation: int, days: float, *, damped: bool, **numerics: Any) -> None:
        stack = STACKS[layers]
        u, eta = stack.start(truncation)
        densities = stack.densities[:, None, None]
        our_depths = densities * (stack.depths[:, None, None] + eta)
        depth_unit = galewsky.mean(our_depths).sum()
        self._to_metres = depth_unit / densities

        from_layer_down = galewsky.GRAVITY / stack.densities
        gravities = -np.diff(from_layer_down, append=0)
        flow = glsg_mpi.Flow.from_arrays(
            h=our_depths / depth_unit,
            u=u / _SPEED_UNIT,
            v=np.zeros_like(u),
            eps=1,
            k0=1,
            geometry="sphere",
            gravities=list(gravities * depth_unit / _SPEED_UNIT**2),
            abyss=True,
        )
        damping_time = galewsky.DAMPING_HOURS * galewsky.HOUR / _TIME_UNIT
        damping = {"damping_time": damping_time} if damped else {"hyperviscosity": 0}
        super().__init__(glsg_mpi.make_model("sw", flow, **damping, **numerics), days, _TIME_UNIT)

    def fields(self) -> dict[str, np.ndarray]:
        flow = self._model.flow()
        return {
            "vorticity": flow.array("vorticity") / _TIME_UNIT,
            "divergence": flow.array("delta") / _TIME_UNIT,
            "depth": flow.array("h") * self._to_metres,
        }


def start(
    truncation: int, scheme: str, step: float, days: float = galewsky.DAYS, layers: int = 1, damped: bool = True
) -> Flow:
    """Only a flow in layers can be undamped."""
    numerics = {"dt_factor": step, "precision": scheme}
    if layers == 1:
        return _in_one_layer(truncation, days, **numerics)
    return _InLayers(layers, truncation, days, damped=damped, **numerics)


if __name__ == "__main__":
    serve(start)
