"""The runs of a sweep along one of the settings that was swept, and the results that can be drawn against it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..ensemble.convergence.quantities import energy_above_rest, later_half
from ..parameters.dimensions import ENERGY, NUMBER, SPEED, TIME, Dimension
from ..runtime.kernels import Array
from ..storage.in_si import in_si_units, is_in_si
from ..storage.results import Results
from ..storage.sweeps.axes import Axis, axis_names, swept_axis
from ..storage.sweeps.manifest import Values
from ..variables.own import own_names
from ..variables.run_file import COMPARED_VARIABLES, RUN, SERIES, main_side
from .studies import MODERATE_EPS, lam_nearest_half, nearest_eps
from .time_units import unit_for
from .trust import Causes, numerical_causes

MOST_CURVES = 8
_OF_THE_PAPER = ("eps", "lam", "balance_model")  # errors against these are in the paper's figures and in the ranking


class Finished(NamedTuple):
    """A member that is complete: its `values` in sweep.json, and its run, in SI units if all the members have any."""

    values: Values
    run: Results


@dataclass(frozen=True)
class Curve:
    """The runs at each place on an axis, which differ only in the seed, for one choice of the `others` settings."""

    others: dict[str, Any]  # the place on each of the other axes
    runs: dict[Any, list[Results]]  # in the order of the axis


@dataclass(frozen=True)
class Scan:
    """The `curves` along one `axis`. There were `curves_left_out` more than a figure can show."""

    axis: Axis
    curves: list[Curve]
    other_axes: dict[str, Axis]
    curves_left_out: int


@dataclass(frozen=True)
class Result:
    """A number that a run has at each output. `series` gives those, or None if the run lacks it."""

    name: str
    label: str
    dimension: Dimension
    series: Callable[[Results], Array | None]

    def of(self, run: Results) -> float:
        """Its value at the end, or for a stirred run its mean over the later half. NaN if the run lacks it."""
        values = self.series(run)
        if values is None:
            return np.nan
        return float(values[later_half(run)].mean() if run.config.stirring else values[-1])

    def causes(self, runs: list[Results]) -> Causes:
        """The numerical causes that decide it, in any of these runs."""
        judged = [run for run in runs if self.name in RUN and self.name in run.series]
        return {cause for run in judged for cause in numerical_causes(run, self.name, output=-1)}


def in_common_units(members: Sequence[Finished]) -> list[Finished]:
    """The members in SI units if all of them have scales, and otherwise as they are."""
    in_si = [Finished(values, in_si_units(run)) for values, run in members]
    return in_si if all(is_in_si(run) for _values, run in in_si) else list(members)


def varying_axes(members: Sequence[Finished], swept: Sequence[str]) -> dict[str, Axis]:
    """The axes on which the members have more than one place, by name. Those that had a list come first."""
    all_values = [values for values, _run in members]
    scales = [run.frame.scales for _values, run in members if is_in_si(run)]
    axes = {name: swept_axis(name, all_values, scales) for name in (*swept, *axis_names(all_values, swept))}
    if _does_eps_only_follow(members, axes, swept):
        del axes["eps"]
    return {name: _in_unit_of_time(axis, members) for name, axis in axes.items() if len(axis.values) > 1}


def _does_eps_only_follow(members: Sequence[Finished], axes: dict[str, Axis], swept: Sequence[str]) -> bool:
    """On a planet in SI units, ε changes with the case, the depth or the rotation. It would cut their curves up.

    The same holds for layers in SI units, where it changes with their depths and their gravities.
    """
    has_own_scales = any((run.is_on_sphere or run.has_layers) and run.config.g for _values, run in members)
    if "eps" in swept or not has_own_scales:
        return False
    others = [axis for name, axis in axes.items() if name != "eps"]
    places = {tuple(axis.place(values) for axis in others) for values, _run in members}
    return len(places) == len(members)  # so that the members can be told apart without it


def _in_unit_of_time(axis: Axis, members: Sequence[Finished]) -> Axis:
    """The same axis. If it is of times, they are in the unit that suits the longest."""
    if axis.units != TIME.si_units:
        return axis
    unit = unit_for(max(axis.places.values()), [run.attrs for _values, run in members])
    return Axis(axis.name, {value: seconds / unit.seconds for value, seconds in axis.places.items()}, unit.name)


def find_scans(members: Sequence[Finished], swept: Sequence[str]) -> list[Scan]:
    """A scan for each setting that varies, unless other figures show it already. Seeds only widen the others."""
    axes = varying_axes(members, swept)
    if len(axes) > 1:
        axes.pop("seed", None)
    have_errors = all("error_q" in run.series for _values, run in members)
    scans = [_scan_along(name, axes, members) for name in axes if not (have_errors and name in _OF_THE_PAPER)]
    return [scan for scan in scans if scan.curves]


def _scan_along(name: str, axes: dict[str, Axis], members: Sequence[Finished]) -> Scan:
    axis = axes[name]
    other_axes = {other: each for other, each in axes.items() if other != name}
    by_others: dict[tuple[Any, ...], dict[Any, list[Results]]] = {}
    for values, run in in_order_of_axes(members, {**other_axes, name: axis}):
        others = tuple(each.place(values) for each in other_axes.values())
        by_others.setdefault(others, {}).setdefault(axis.place(values), []).append(run)
    curves = [Curve(dict(zip(other_axes, others, strict=True)), runs) for others, runs in by_others.items()]

    # Cases may change two settings together, and then each point is a curve by itself.
    curves = [curve for curve in curves if len(curve.runs) > 1] or curves
    shown = _nearest_the_paper(curves) if len(curves) > MOST_CURVES else curves
    shown = shown[:MOST_CURVES]
    return Scan(axis, shown, other_axes, curves_left_out=len(curves) - len(shown))


def in_order_of_axes(members: Sequence[Finished], axes: dict[str, Axis]) -> list[Finished]:
    ranks = {name: {place: rank for rank, place in enumerate(axis.values)} for name, axis in axes.items()}
    return sorted(members, key=lambda member: [ranks[name][axis.place(member.values)] for name, axis in axes.items()])


def _nearest_the_paper(curves: list[Curve]) -> list[Curve]:
    """Those with the ε and the λ that are nearest to its usual ones."""
    choosers: dict[str, Callable[[list[float]], float]] = {
        "eps": partial(nearest_eps, wanted=MODERATE_EPS),
        "lam": lam_nearest_half,
    }
    for name, nearest in choosers.items():
        if name in curves[0].others:
            best = nearest([curve.others[name] for curve in curves])
            curves = [curve for curve in curves if curve.others[name] == best]
    return curves


def results_of(runs: Sequence[Results]) -> list[Result]:
    """The results that any of these runs has. The first is the main one."""
    own = dict.fromkeys(name for run in runs for name in own_names(run.attrs))
    candidates = [*_usual_results(), *(Result(name, name, NUMBER, partial(_stored, name=name)) for name in own)]
    return [result for result in candidates if any(np.isfinite(result.of(run)) for run in runs)]


def _usual_results() -> Iterator[Result]:
    for subject in COMPARED_VARIABLES:
        name = f"error_{subject.name}"
        yield Result(name, f"rms error of {subject.symbol}", subject.dimension, partial(_stored, name=name))
    yield Result("energy", "energy above rest", ENERGY, energy_of_motion)
    yield Result("speed", "largest speed", SPEED, lambda run: run.series[f"{main_side(run.config.model)}_max_speed"])
    yield Result("imbalance", "imbalanced share of u", NUMBER, partial(_stored, name="imbalance"))


def _stored(run: Results, name: str) -> Array | None:
    return run.series[name] if run.dims.get(name) == SERIES else None


def energy_of_motion(run: Results) -> Array:
    """The energy above that of rest at each output, in the units in which the run is seen."""
    return run.frame.scales.size_of(ENERGY) * energy_above_rest(run.as_stored, main_side(run.config.model))
