"""Each layer's depth, from whatever a file gives for N layers. That is one of these, with its levels from the top:

    N thicknesses, or their anomalies
    N + 1 interfaces, as heights, depths or displacements
    N interfaces, which are the tops of the layers or their bottoms, in the same three ways

A variable's words and its means tell which. Where they leave a doubt, it is refused.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ...equations.flow_arrays import MEAN_HEIGHT_SLACK
from ...errors import InputError
from ...parameters.sphere import SphereParameters
from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ..containers.variable import FileVariable
from ..grids.layer_axes import LayerAxes
from ..meaning.layers import is_called_interface, is_called_thickness, upward_sense
from ..meaning.quantities import is_described_as, is_pressure_level, metres_in
from ..user_data import UserData

# These are shares of a layer's depth at rest.
_GREATEST_MEAN_DISPLACEMENT = 0.1
_SAME_DEPTH = 0.01  # by which its mean may differ from what the user gives
_GREATEST_DRIFT = 0.2  # the same in a file of ours, since a sponge does not keep the mass
_SAME_MEAN = 1e-6  # so that a depth that was typed with six digits stays as it is
_ROUNDING_OF_A_MEAN = 1e-8  # of many numbers in single precision
_VANISHED = 1e-5  # models leave a film where a layer has gone
_LEVEL = 1e-6  # of the whole depth, by which flat ground may vary

_ANOMALY = "anomal|perturbation|deviation|departure"


class Levels(NamedTuple):
    """For each level of a variable, from the top, its mean and the ends of its range."""

    means: Array
    least: Array
    greatest: Array

    @classmethod
    def of(cls, own_rows: Array, mean_of: Callable[[Array], float], comm: Comm) -> "Levels":
        """Those of this rank's rows, which are [level, y, x]. It is collective, as `mean_of` one level is."""
        least, greatest = own_rows.min(axis=(1, 2), initial=np.inf), own_rows.max(axis=(1, 2), initial=-np.inf)
        comm.Allreduce(MPI.IN_PLACE, least, MPI.MIN)
        comm.Allreduce(MPI.IN_PLACE, greatest, MPI.MAX)
        return cls(np.array([mean_of(rows) for rows in own_rows]), least, greatest)


@dataclass(frozen=True)
class DepthRule:
    """depths = matrix × levels + offsets

    Attributes
    ----------
    in_words : what the levels were taken to be.
    of_anomalies : whether they count from the depths at rest.
    lacks_ground : whether the lowest layer reaches down to the mean of the ground, and so is not yet its depth.
    ground_sense : 1 or −1 if the last level is the height or the depth of the ground, and else 0.
    """

    matrix: Array
    offsets: Array
    in_words: str
    of_anomalies: bool = False
    lacks_ground: bool = False
    ground_sense: int = 0

    def anomalies(self, levels: Array) -> Array:
        """The depths up to a constant each, from values or from modes. The first axis is that of the levels."""
        return np.tensordot(self.matrix, levels, axes=1)

    def means(self, levels: Levels) -> Array:
        return self.anomalies(levels.means) + self.offsets


def _of_thicknesses(count: int) -> DepthRule:
    return DepthRule(np.eye(count), np.zeros(count), "the depths")


# h_k = z_k − z_{k+1}, for the heights z of the interfaces
def _of_all_interfaces(count: int, sense: int) -> DepthRule:
    differences = np.eye(count, count + 1) - np.eye(count, count + 1, k=1)
    words = f"the {'heights' if sense > 0 else 'depths'} of the interfaces"
    return DepthRule(sense * differences, np.zeros(count), words, ground_sense=sense)


def _of_tops(count: int, sense: int, ground: float) -> DepthRule:
    """The mean of the `ground` has this height."""
    offsets = np.zeros(count)
    offsets[-1] = -ground
    return DepthRule(_of_all_interfaces(count, sense).matrix[:, :-1], offsets, "the tops", lacks_ground=True)


def _of_bottoms(count: int, sense: int, surface: float) -> DepthRule:
    """The `surface` is level, and has this height."""
    offsets = np.zeros(count)
    offsets[0] = surface
    return DepthRule(_of_all_interfaces(count, sense).matrix[:, 1:], offsets, "the bottoms", ground_sense=sense)


def _listed(numbers: Array) -> str:
    return ", ".join(f"{number:.6g}" for number in numbers)


class DepthFinder:
    """Works out the `DepthRule` of a `variable` with these `levels`. It does not communicate.

    `at_rest` has the depths that the user gave, if any, in the same unit as the `levels`.
    """

    def __init__(
        self, variable: FileVariable, levels: Levels, axes: LayerAxes, at_rest: Array | None, *, abyss: bool
    ) -> None:
        self._variable = variable
        self._levels = levels
        self._order = axes.order
        self._count = axes.count
        self._abyss = abyss
        self._at_rest = at_rest

    def find(self) -> DepthRule:
        variable = self._variable
        if is_pressure_level(variable):
            raise InputError(
                f"{variable.name} is a geopotential or a pressure, and layers need their depths or the heights of "
                "their interfaces. Name those with --h-var, or leave out --gravities."
            )
        if self._are_anomalies():
            return self._for_anomalies()
        if len(self._levels.means) > self._count:
            return _of_all_interfaces(self._count, self._sense_of_all_interfaces())
        if is_called_thickness(variable):
            return _of_thicknesses(self._count)
        return self._by_depths_at_rest()

    def _are_anomalies(self) -> bool:
        means, least, greatest = self._levels
        if self._at_rest is not None:
            return bool((abs(means) < _GREATEST_MEAN_DISPLACEMENT * self._at_rest.min()).all())
        is_said_to_be = is_described_as(self._variable, f"{_ANOMALY}|displacement")
        return is_said_to_be or bool((abs(means) <= _GREATEST_MEAN_DISPLACEMENT * (greatest - least)).all())

    def _for_anomalies(self) -> DepthRule:
        variable = self._variable
        count = self._count
        if self._at_rest is None:
            raise InputError(
                f"{variable.name} counts from the state of rest, and so does not tell how deep the layers are. Give "
                "that too, as in --layers 500m:3500m."
            )
        sense = -1 if variable.text("positive").lower() == "down" else upward_sense(variable) or 1
        is_the_surface = count == 1 and not self._abyss
        if len(self._levels.means) > count:
            rule = replace(_of_all_interfaces(count, sense), in_words="the displacements of the interfaces")
        elif is_called_thickness(variable) and is_described_as(variable, "thickness|depth"):
            rule = replace(_of_thicknesses(count), in_words="the anomalies of the depths")
        elif not (is_called_interface(variable) or is_the_surface):
            raise InputError(
                f"{variable.name} has a mean near zero in each layer, so it may be the anomalies of the layers' "
                "depths or the displacements of their interfaces. Say which in its long_name, as 'thickness anomaly' "
                "or 'interface displacement', or save the whole depths as h."
            )
        elif self._abyss:  # the interfaces that move are those that have the gravities
            rule = replace(_of_bottoms(count, sense, 0.0), in_words="the displacements of the bottoms")
        else:
            rule = replace(_of_tops(count, sense, 0.0), in_words="the displacements of the tops")
        return replace(rule, offsets=self._at_rest, of_anomalies=True)

    def _sense_of_all_interfaces(self) -> int:
        """1 if they are heights, and −1 if they are depths."""
        top, *_, bottom = self._levels.means
        if top > bottom:
            return 1
        if upward_sense(self._variable) == -1 or (self._order.evidence and not upward_sense(self._variable)):
            return -1
        raise InputError(
            f"{self._variable.name} has the means {_listed(self._levels.means)}, which may be the depths of the "
            "interfaces from the top, or their heights from the bottom. Give it the attribute positive = down or "
            "positive = up, and its dimension no other order."
        )

    def _by_depths_at_rest(self) -> DepthRule:
        """For N levels that are not said to be thicknesses: the rule that gives the user's depths."""
        name = self._variable.name
        means = _listed(self._levels.means)
        if self._at_rest is None:
            raise InputError(
                f"{name} has a level for each layer, with the means {means}. Those may be the layers' depths, their "
                "tops or their bottoms. Give the depths at rest with --layers, which tells them apart."
            )
        slack = _GREATEST_MEAN_DISPLACEMENT * self._at_rest.min()
        for rule in self._possible_rules(self._at_rest.sum()):
            if (abs(rule.means(self._levels) - self._at_rest) < slack).all():
                return rule
        what = "bottoms" if self._abyss else "tops or the bottoms"
        raise InputError(
            f"{name} has the means {means}, which are neither the depths nor the {what} of layers that are "
            f"{_listed(self._at_rest)} deep. Check --layers, from the top, or save each layer's depth as h."
        )

    def _possible_rules(self, whole_depth: float) -> Iterator[DepthRule]:
        """Heights may count from the surface or from the ground."""
        if not is_called_interface(self._variable):
            yield _of_thicknesses(self._count)
        for sense, surface in ((1, 0.0), (1, whole_depth), (-1, 0.0)):
            yield _of_bottoms(self._count, sense, surface)
            if not self._abyss:  # under which the lowest interface moves too
                yield _of_tops(self._count, sense, surface - whole_depth)


@dataclass(frozen=True)
class LayerDepths:
    """This rank's rows of one record, in metres or else in whole depths.

    Attributes
    ----------
    rows : the depths, as [layer, y, x].
    means : of each layer.
    at_rest : the depths of the layers at rest. They are the `means`, but for rounding and for what a sponge has done.
    ground : the rows of the height of the ground, with the mean 0, if the interfaces tell it.
    """

    rows: Array
    means: Array
    at_rest: tuple[float, ...]
    rule: DepthRule
    ground: Array | None


def given_depths(options: SphereParameters, *, in_si: bool) -> Array | None:
    """The user's `layers`, in metres or else in whole depths."""
    if not options.layers:
        return None
    depths = np.array(options.layers, float)
    return depths if in_si else depths / depths.sum()


def layer_depths(
    data: UserData, options: SphereParameters, own_rows: Array, mean_of: Callable[[Array], float]
) -> LayerDepths:
    """The depths that the height's `own_rows` stand for. It is collective, as `mean_of` the rows of one level is.

    The rows are [level, y, x] from the top, and are in metres if the `options` have a g.
    """
    assert data.layer_axes
    in_si = bool(options.g)
    given = given_depths(options, in_si=in_si)
    levels = Levels.of(own_rows, mean_of, data.comm)
    with data.source.on_each_rank():
        rule = DepthFinder(data.variable("h"), levels, data.layer_axes, given, abyss=bool(options.abyss)).find()

    rows = rule.anomalies(own_rows) + rule.offsets[:, None, None]
    depths = Levels.of(rows, mean_of, data.comm)
    has_ground = bool(rule.ground_sense) and not options.abyss
    with data.source.on_each_rank():
        _refuse_vanished_layers(data, depths, unit=" m" if in_si else "")
        at_rest = _depths_at_rest(data, depths.means, given, rule, in_si=in_si)
        if has_ground and not options.topography:
            _check_level_ground(data.variable("h"), levels.greatest[-1] - levels.least[-1], sum(at_rest))
        elif not (options.topography or options.abyss):
            _check_ground_of_other_variables(data, sum(at_rest))
    ground = rule.ground_sense * (own_rows[-1] - levels.means[-1]) if has_ground else None
    return LayerDepths(rows, depths.means, at_rest, rule, ground)


def _refuse_vanished_layers(data: UserData, depths: Levels, unit: str) -> None:
    for number, (mean, least) in enumerate(zip(depths.means, depths.least, strict=True), start=1):
        if not least > _VANISHED * abs(mean):
            raise InputError(
                f"layer {number} vanishes: by {data.variable('h').name}, its depth falls to {least:.3g}{unit}, and "
                f"has the mean {mean:.6g}{unit}. Each layer must have fluid everywhere, so join it to its neighbour."
            )


def _check_ground_of_other_variables(data: UserData, whole_depth: float) -> None:
    """A file that has all the interfaces beside the thicknesses tells its ground too."""
    assert data.layer_axes
    for ends in data.layer_axes.interfaces:
        if ends.levels == data.layer_axes.count + 1:
            lowest = ends.of_last if ends.last_is_lowest else ends.of_first
            _check_level_ground(ends.first, np.ptp(lowest) * (metres_in(ends.first) or 1), whole_depth)


def _check_level_ground(interfaces: FileVariable, spread: float, whole_depth: float) -> None:
    if spread > _LEVEL * whole_depth:
        raise InputError(
            f"the lowest interface of {interfaces.name} is not level, but varies by {spread:.3g}. If it is "
            "the ground, say --topography input. If the layers lie on fluid at rest, say --abyss."
        )


def _depths_at_rest(
    data: UserData, means: Array, given: Array | None, rule: DepthRule, *, in_si: bool
) -> tuple[float, ...]:
    """Those of layers with these `means`, which must agree with any that were `given`."""
    is_ours = "glsg_file" in data.source.containers[0].attrs
    if given is not None and is_ours and not in_si:
        _check_agreement(data, means, given, _GREATEST_DRIFT)
        return tuple(given.tolist())
    if not in_si and not math.isclose(means.sum(), 1, abs_tol=MEAN_HEIGHT_SLACK):
        raise InputError(
            f"in model units the layers' mean depths must add up to 1, and by {data.variable('h').name} they are "
            f"{_listed(means)}. For a file in SI units, give its variables units, or on the plane --f."
        )
    if given is not None and not rule.of_anomalies:
        _check_agreement(data, means, given, _GREATEST_DRIFT if is_ours else _SAME_DEPTH)
    if given is not None and np.allclose(means, given, rtol=_SAME_MEAN, atol=0):
        return tuple(given.tolist())
    return tuple(map(_without_rounding, means))


def _without_rounding(mean: float) -> float:
    """A mean is seldom the round number that the model was given, even if it has kept its mass."""
    round_number = float(f"{mean:.5g}")
    return round_number if math.isclose(mean, round_number, rel_tol=_ROUNDING_OF_A_MEAN) else float(mean)


def _check_agreement(data: UserData, means: Array, given: Array, tolerance: float) -> None:
    disagrees = abs(means - given) > tolerance * given
    if not disagrees.any():
        return
    first = int(np.argmax(disagrees))
    mend = "Correct --layers, or leave it out"
    if np.allclose(means[::-1], given, rtol=tolerance, atol=0):
        mend = (
            "Give --layers and --gravities from the top. If the file counts from the bottom, give its dimension a "
            "coordinate with the long_name 'layer, from the bottom'"
        )
    raise InputError(
        f"by {data.variable('h').name}, layer {first + 1} has the mean depth {means[first]:.6g}, and layers gives it "
        f"{given[first]:.6g}. {mend}."
    )


def layers_in_words(data: UserData, depths: LayerDepths, unit: str) -> str:
    """What the height was taken to be, for the user."""
    assert data.layer_axes
    from_the_top, evidence = data.layer_axes.order
    count = len(depths.at_rest)
    order = f"from the {'top' if from_the_top else 'bottom'}" + (f" by {evidence}" if evidence else "")
    return (
        f"with {data.variable('h').name} as {depths.rule.in_words} of {count} layer{'s' if count > 1 else ''}, stored "
        f"{order}, which from the top are {_listed(np.array(depths.at_rest))}{unit} deep"
    )
