"""Plans the runs of a convergence study, so that the effects of grid, step and hyperviscosity are kept apart.

The reference is the run on the finest grid. Each series changes one thing from it:
  grid            the coarser grids, with the reference's step and its damping rate ν(k)
  step            shorter steps, on the second-finest grid of that series, where they cost less
  hyperviscosity  twice the damping by the run's own rule, on the finest grid
  precision       the other precision, on the finest grid, if that is asked for
The plain runs at each n, in which all three move together, are reported too.
"""

from dataclasses import replace

from ...errors import InputError
from ...parameters.config import Config
from ...parameters.quantities import InSI
from ...parameters.truncations import on_the_sphere
from ...spectral.factory import geometry_of
from ..cases import Case
from ..lists import axis_values, names_of_further_lists

EFFECTS = ("grid", "step", "hyperviscosity")  # the series that each change one thing
OPTIONAL_EFFECTS = ("precision",)  # which a study has only if they are asked for
PRECISION_SERIES = ("mixed", "double")
_DEFAULT_GRIDS = "128,256,512"
_DEFAULT_STEP_SHARES = (1, 1 / 2, 1 / 4)  # of the step, if only one is given


def refinement_series(shared: Case, config: Config, *, check_precision: bool = False) -> dict[str, list[Case]]:
    """The cases of each series, by its name, from the roughest run to the best. Each case is one run.

    `config` has the rule and the strength of the damping that the `shared` parameters mean.
    """
    grids = _grids(shared, config)
    dt_factors = _dt_factors(shared)

    # A grid is a pair, so it goes into a list of one, or a sweep would take it for two grids.
    plain = [{**shared, "n": [n], "dt_factor": dt_factors[0]} for n in grids]
    reference = plain[-1]
    coarser = [{**reference, **_matched(n, grids[-1], config)} for n in grids[:-1]]
    more_damped = [{**reference, **_damping_times(2, config)}] if config.strength_of_damping else []
    series = {
        "plain": plain,
        "grid": [*coarser, reference],
        "step": [{**coarser[-1], "dt_factor": factor} for factor in dt_factors],
        "hyperviscosity": [*more_damped, reference],
    }
    if check_precision:
        series["precision"] = [{**reference, "precision": precision} for precision in PRECISION_SERIES]
    return series


def _damping_times(factor: float, config: Config) -> Case:
    """The parameter that multiplies the damping of `config` by this `factor`, and keeps its rule."""
    time = config.damping_time
    if time:
        return {"damping_time": InSI.of(time / factor, time.kind) if isinstance(time, InSI) else time / factor}
    name = "damping_factor" if config.damping_rule == "flow" else "hyperviscosity"
    return {name: config.strength_of_damping * factor}


# The rate goes as (k/n)^order, and if it follows the flow also as 1/Δx, which is as n.
def _matched(n: tuple[int, int], finest: tuple[int, int], config: Config) -> Case:
    """The parameters that give the grid `n` the step and the damping rate that `config` has on the `finest`."""
    nx, _ = n
    finest_nx, _ = finest
    power = config.order_of_damping - (1 if config.damping_rule == "flow" else 0)
    factor = (nx / finest_nx) ** power
    if config.damping_rule != "hyperviscosity":  # on a sphere, the filter's edge is not quite a fixed share of n
        edge, finest_edge = (geometry_of(replace(config, n=each)).edge_of_the_filter for each in (n, finest))
        factor *= (edge / finest_edge) ** config.order_of_damping
    return {"n": [n], "step_n": finest_nx, **_damping_times(factor, config)}


def _grids(shared: Case, config: Config) -> list[tuple[int, int]]:
    """The grids, from the coarsest to the finest."""
    grids = sorted(axis_values("n", shared.get("n", _DEFAULT_GRIDS)))
    if config.is_on_sphere:
        grids = sorted({on_the_sphere(n) for n in grids})
    shapes = {nx / ny for nx, ny in grids}
    if len(grids) < 2 or len(shapes) > 1:
        raise InputError("n: a convergence study needs two or more grids of one shape, as in 128,256,512.")
    return grids


def _dt_factors(shared: Case) -> list[float]:
    """The factors of the step, from the longest to the shortest."""
    factors = sorted(axis_values("dt_factor", shared.get("dt_factor", 1)), reverse=True)
    if len(factors) == 1:
        return [factors[0] * share for share in _DEFAULT_STEP_SHARES]
    return factors


def check_one_flow(shared: Case) -> None:
    """Refuse parameters that ask for anything but one flow."""
    usual = [name for name in ("eps", "lam", "seed", "balance_model") if name in shared]
    listed = [name for name in usual if len(axis_values(name, shared[name])) > 1] + names_of_further_lists(shared)
    if listed:
        raise InputError(f"{listed[0]}: a convergence study follows one flow, so give one value, and no list.")
    if "step_n" in shared:
        raise InputError("a convergence study sets step_n itself, so leave out --step-n.")
