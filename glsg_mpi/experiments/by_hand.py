"""Models and the transformation, for scripts that keep their flows in memory."""

from typing import Any

from ..equations.flow import Flow, fields_from_arrays
from ..equations.glsg import Inversion
from ..errors import InputError
from ..models.initial import Start
from ..models.model import Model
from ..parameters.config import DEFAULT_K0, Config, canonical_keys
from ..parameters.parsing import word
from ..runtime.feedback import silent
from ..runtime.parallel import Comm, communicator
from . import benchmark
from .start import checked, prepare

_STEPPING = ("lam", "scheme", "dt_factor", "step_n", "hyperviscosity", "tolerance")


def make_model(name: str, flow: Flow | None = None, *, comm: Comm | None = None, **parameters: Any) -> Model:
    """Shallow water ("sw") or a balance model at t = 0, to step with `advance(t, callback)`.

    It starts from the shallow-water `flow`, or without one as a run with these parameters would.
    """
    which = {"model": "sw"} if word(name) == "sw" else {"model": "balance", "balance_model": name}
    given = canonical_keys(parameters, [key for key in Config.names() if key not in which])
    if flow is None:
        prepared = prepare({**given, **which}, communicator(comm))
        grid, config, start = prepared.grid, prepared.config, prepared.start(silent)
    else:
        if fixed := [key for key in given if key not in _STEPPING]:
            raise InputError(f"with a flow, {fixed[0]} cannot be given; only {', '.join(_STEPPING)} can.")
        flow.check()
        grid, config, start = flow.grid, checked({**given, **which, "eps": flow.eps}), Start(flow)
    (track,) = benchmark.begin(benchmark.make_models(grid, config), start).values()
    return track.model


def transform(
    h: Any,
    *,
    eps: float | str,
    lam: float | str = 0.5,
    k0: float = DEFAULT_K0,
    aspect: float | None = None,
    comm: Comm | None = None,
) -> Flow:
    """The shallow-water flow T of the GLSG state whose height is the whole array `h`, [y, x]."""
    config = Config.build({"eps": eps, "lam": lam, "k0": k0, "aspect": aspect})
    grid, fields = fields_from_arrays({"h": h}, config, comm)
    return Inversion(grid, config.eps, config.lam, 1e-13).transform_height(fields[0])
