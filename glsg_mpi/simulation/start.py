"""From parameters to a grid and the first state."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..balancing import apply_method, check_method
from ..diagnostics.probes import places
from ..equations.flow import Flow, check_positive, flow_under
from ..equations.glsg_terrain import inversion_over
from ..equations.terrain import Terrain
from ..errors import ComputationError, InputError
from ..models import balance_model
from ..models.balance import BalanceModel
from ..models.forcing import ring_of
from ..models.initial import STARTS, Start, check_resolved, named_height
from ..models.over_terrain import build, check_takes_terrain
from ..parameters.config import DEFAULT_K0, DEFAULT_N, Config, Reading, canonical_keys, overridden
from ..parameters.configfile import read_config
from ..parameters.parsing import word
from ..runtime.feedback import Progress, notice
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, on_root
from ..spectral.grid import Grid, check_ranks
from .fixed_fields import FixedFields
from .resources import run_memory
from .room import check_memory


def gather_parameters(
    file: str | Path | None, keywords: dict[str, Any], known: list[str], comm: Comm
) -> dict[str, Any]:
    """The parameters of a TOML file, overridden by the keywords."""
    stored = on_root(comm, lambda: read_config(Path(file))) if file else {}
    try:
        stored = canonical_keys(stored, known)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return overridden(stored, canonical_keys(keywords, known))


def _from_pv(grid: Grid, config: Config, terrain: Terrain | None, q: Array) -> Start:
    """The balance model's own flow with this q."""
    check_positive(grid, q, "the potential vorticity q")
    model = build(balance_model(config.balance_model), grid, config, terrain)
    assert isinstance(model, BalanceModel)
    model.begin(Start(Flow(grid, config.eps, grid.plus(grid.zeros(), 1), grid.zeros(2)), q=q))
    if abs(shift := grid.mean(model.state[0] - q)) > 1e-6:
        notice(grid.comm, f"{shift:.3g} is added to q, which makes the mean depth 1.")
    return Start(model.transformed(), q=model.state[0].copy())


@dataclass(frozen=True)
class Prepared:
    """A config with nothing left open, its grid, and what the initial file gave: q, or the surface and any u."""

    config: Config
    fixed: FixedFields
    terrain: Terrain | None
    fields: Array | None
    attrs: dict[str, Any]
    is_pv: bool = False

    @property
    def grid(self) -> Grid:
        return self.fixed.grid

    def start(self, progress: Progress) -> Start:
        grid, config, terrain, fields = self.grid, self.config, self.terrain, self.fields
        try:
            if self.is_pv and fields is not None:
                start = _from_pv(grid, config, terrain, fields[0])
            elif fields is not None and len(fields) == 3:
                start = Start(flow_under(fields, grid, config.eps, terrain))
            else:
                height = named_height(grid, config) if fields is None else fields[0]
                inversion = inversion_over(terrain, grid, config.eps, config.lam, config.tolerance)
                start = Start(inversion.transform_height(height), height)
        except ComputationError as error:
            raise ComputationError(f"the start failed: {error}. Try a smaller amplitude or eps.") from None
        start.flow.check()
        if config.initial_balance:
            start = Start(apply_method(start.flow, config.initial_balance, config.balancing, progress).flow)
        return start


def make_grid(config: Config, comm: Comm) -> Grid:
    assert config.n and config.k0
    check_ranks(config.n, comm.size)
    check_memory(run_memory(config), comm)
    return Grid(config.n, config.k0, config.aspect, comm, reproducible=config.reproducible)


def is_named(given: dict[str, Any]) -> bool:
    return word(Config.parse("initial", given.get("initial", "random"))) in STARTS


def with_defaults(given: dict[str, Any]) -> Config:
    """With the defaults that depend on other parameters, but not on the grid."""
    config = Config.build(given)
    if not (config.t_end or config.tau_end):
        config = replace(config, tau_end=1.0)
    return replace(config, initial=word(config.initial), k0=config.k0 or DEFAULT_K0) if is_named(given) else config


def checked(given: dict[str, Any]) -> Config:
    """All that can be checked and filled in without the initial file."""
    config = with_defaults(given)
    config.check_together()
    kind = balance_model(config.balance_model)
    if config.has_terrain and config.model != "sw":
        check_takes_terrain(kind, config.balance_model)
    for method in filter(None, (config.initial_balance, config.rebalance)):
        check_method(method, config.balancing, config.has_terrain)
    if not is_named(given):
        return config
    reading = {*Reading.names(), "q_var"} - ({"f", "depth", "axes"} if config.field_files() else set())
    if needless := [name for name in sorted(reading) if getattr(config, name) is not None]:
        raise InputError(f"{needless[0]} is for an initial file, but the start is {config.initial}.")
    n = config.n or DEFAULT_N
    aspect = config.aspect or Config.parse("aspect", n[1] / n[0])
    check_resolved(config.initial, n, config.k0 or DEFAULT_K0, aspect)
    if config.stirring:
        ring_of(config, n, aspect)
    if config.probes:
        places(config.probes, aspect)
    return replace(config, n=n, aspect=aspect)


def prepare(given: dict[str, Any], comm: Comm) -> Prepared:
    config = checked(given)
    if config.initial in STARTS:
        if (config.f or 1) < 0:
            notice(comm, "f is negative, so the run holds the mirror image in x of the fields in the files.")
        fixed = FixedFields(config, make_grid(config, comm))
        return Prepared(config, fixed, fixed.terrain(fixed.ground()), None, {})
    from .from_file import prepare_from_file  # only now, since it loads xarray

    return prepare_from_file(given, comm)
