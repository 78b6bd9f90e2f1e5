"""Models and the transformation, for scripts that keep their flows in memory."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..equations.flow import Flow, fields_from_arrays
from ..equations.glsg_terrain import inversion_over
from ..errors import InputError
from ..models.forcing import Forcing
from ..models.initial import Start
from ..models.model import Model
from ..parameters.config import DEFAULT_K0, Config, canonical_keys
from ..parameters.parsing import word
from ..runtime.feedback import silent
from ..runtime.parallel import Comm, communicator
from . import benchmark
from .attachments import equip, own_forcings
from .fixed_fields import FixedFields
from .start import checked, prepare

_STEPPING: tuple[str, ...] = ("lam", "scheme", "dt_factor", "step_n", "hyperviscosity", "tolerance")
_STEPPING += ("drag", "relaxation", "relax_to", "stirring", "stirring_k", "stirring_width", "stir", "seed")


def make_model(
    name: str,
    flow: Flow | None = None,
    *,
    forcing: Forcing | Sequence[Forcing] | None = None,
    comm: Comm | None = None,
    **parameters: Any,
) -> Model:
    """Shallow water ("sw") or a balance model at t = 0, to step with `advance(t, callback)`.

    It starts from the shallow-water `flow`, or without one as a run with these parameters would.
    """
    which = {"model": "sw"} if word(name) == "sw" else {"model": "balance", "balance_model": name}
    given = canonical_keys(parameters, [key for key in Config.names() if key not in which])
    if flow is None:
        prepared = prepare({**given, **which}, communicator(comm))
        fields, config, start = prepared.fixed, prepared.config, prepared.start(silent)
    else:
        if fixed := [key for key in given if key not in _STEPPING]:
            raise InputError(f"with a flow, {fixed[0]} cannot be given; only {', '.join(_STEPPING)} can.")
        flow.check()
        config, start = checked({**given, **which, "eps": flow.eps}), Start(flow)
        fields = FixedFields(config, flow.grid)
    config, own = replace(config, budgets=False), own_forcings(forcing, config)  # only a run file shows budgets
    (track,) = benchmark.begin(models := benchmark.make_models(fields.grid, config, start.flow.terrain), start).values()
    equip(models, own, fields, start)
    return track.model


def transform(
    h: Any,
    *,
    eps: float | str,
    lam: float | str = 0.5,
    k0: float = DEFAULT_K0,
    aspect: float | None = None,
    comm: Comm | None = None,
    topography: Any = None,
    coriolis: Any = None,
) -> Flow:
    """The shallow-water flow T of the GLSG state whose height is the whole array `h`, [y, x]."""
    config = Config.build({"eps": eps, "lam": lam, "k0": k0, "aspect": aspect})
    grid, fields, terrain = fields_from_arrays({"h": h, "topography": topography, "coriolis": coriolis}, config, comm)
    surface = fields[0] + terrain.b if terrain else fields[0]
    return inversion_over(terrain, grid, config.eps, config.lam, 1e-13).transform_height(surface)
