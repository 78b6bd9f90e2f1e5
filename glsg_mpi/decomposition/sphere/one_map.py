"""Splits one map of global data, which is one level of one record, or all its layers together.

The input is what the truncation resolves plus what it does not, and the first of those is split again:

    input = balanced + imbalance + unresolved

Each part is found on the input's own points, and the last as what is left there. So the three add up at every point.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...balancing import apply_method, check_flow
from ...diagnostics import Measurement
from ...diagnostics.layers import squares_by_mode
from ...equations.flow import Flow, flow_under, in_whole_depths
from ...errors import ComputationError, InputError
from ...intake.domains.global_layer import GlobalLayer
from ...runtime.feedback import Progress
from ...runtime.kernels import Array
from ...simulation.global_data import surface_of, warn_if_height_and_wind_disagree
from ...variables.balance_file import BALANCED, GLOBAL_BALANCE, IMBALANCED, KELVIN, UNRESOLVED, WAVE_ENERGIES
from ...variables.flow import FLOW, VERTICAL_MODE, H, U, V
from ...variables.variable import Variable
from ..answer import Answer, Effort, Fields, Imbalance, Split, converged, ratio_of_squares, usual_measurements
from .setting import SphereSetting
from .uncertainty import next_correction

_SURFACE = 0
_VELOCITY = slice(1, 3)
_ROUND_OFF = 1e-13  # an rms in model units


def _share(of_part: float, of_whole: float) -> float:
    """The ratio of two rms values, from their squares. A fluid at rest has no imbalance, whatever the rounding."""
    if of_part + of_whole < _ROUND_OFF**2:
        return 0.0
    return ratio_of_squares(abs(of_part), of_whole)  # a pole's weight can be a zero that is rounded down


def _unknown(fields: Fields, measurements: list[Measurement]) -> tuple[Fields, list[Measurement]]:
    """The same with NaN for every value."""
    return (
        {variable: np.nan * rows for variable, rows in fields.items()},
        [Measurement(each.variable, np.nan * each.value) for each in measurements],
    )


class MapSplitter:
    """Its stacks of fields are (surface, u), in model units. Making it is collective, and so are its methods.

    Attributes
    ----------
    refusal : why no method can take this map, or else an empty text.
    """

    def __init__(self, layer: GlobalLayer, setting: SphereSetting, holes: str) -> None:
        """If there are words on the map's `holes`, the `layer` only stands in for it, and all its values are NaN."""
        self._setting = setting
        self._has_holes = bool(holes)
        self._grid = setting.grid
        self._layer = layer
        self._given = self._resolved_fields()
        self._resolved = self._on_own_points(self._given)  # in SI units, as the `layer` is
        if layer.height:
            self._resolved[H] = self._resolved_height()
        elif layer.depths_at_rest:  # the balanced height of layers is their depth
            self._resolved[H] = self._rows_of_height(self._given[_SURFACE] - setting.terrain.b)
        given_rows = {FLOW[role]: rows for role, rows in (layer.height | layer.velocity).items()}
        self._unresolved = {variable: rows - self._resolved[variable] for variable, rows in given_rows.items()}
        self._unresolved_squares = self._mean_squares_of_rows(self._unresolved)

        self._flow = self._flow_to_balance()
        self.refusal = holes
        try:
            check_flow(self._flow, setting.options.method)
        except InputError as error:
            self.refusal = str(error)

    def _resolved_fields(self) -> Array:
        """The given stack. Winds alone get a level surface."""
        setting = self._setting
        layer = self._layer
        height = setting.transform.field_of(layer.height) if layer.height else self._grid.zeros()
        surface = surface_of(height, setting.depth, self._grid, setting.terrain.b if layer.is_thickness else None)
        u = setting.transform.field_of(layer.velocity) / setting.frame.scales.speed
        return np.stack([surface, *u])

    def _resolved_height(self) -> Array:
        """On its own points, with the input's zero. A thickness is the surface less the ground."""
        setting = self._setting
        anomaly = self._grid.without_mean(self._given[_SURFACE])
        if self._layer.is_thickness:
            anomaly -= setting.terrain.b
        depths = self._layer.depths
        mean = depths.means[:, None, None] if depths else setting.globe.mean_of(self._layer.height["h"])
        return mean + self._rows_of_height(anomaly)

    def _flow_to_balance(self) -> Flow:
        """If the vorticity is kept, the answer owes nothing to the given height, which is then left out."""
        fields = self._given.copy()
        if self._setting.options.keep == "vorticity":
            fields[_SURFACE] = self._grid.plus(self._grid.zeros(), 1)
        return self._as_flow(fields)

    def _as_flow(self, fields: Array) -> Flow:
        return flow_under(fields, self._grid, self._setting.eps, self._setting.terrain)

    def warn_if_height_and_wind_disagree(self) -> None:
        surface, u = self._given[_SURFACE], self._given[_VELOCITY]
        warn_if_height_and_wind_disagree(self._grid, self._setting.terrain, surface, u, self._setting.globe.data.name)

    # From fields to this rank's rows of the input's points.

    def _rows_in_si(self, variable: Variable, field: Array) -> Array:
        """A scalar. It lies on the points of the height, or without one on those of u."""
        setting = self._setting
        return setting.frame.unit(variable) * setting.transform.rows_of_scalar(field, setting.globe.data.first_role)

    def _rows_of_height(self, height: Array) -> Array:
        return self._rows_in_si(H, in_whole_depths(self._grid, "h", height))

    def _on_own_points(self, fields: Array) -> Fields:
        """A stack as its H, U and V, in SI units."""
        u, v = self._setting.transform.rows_of_vector(self._setting.frame.unit(U) * fields[_VELOCITY])
        return {H: self._rows_of_height(fields[_SURFACE]), U: u, V: v}

    def _as_stored(self, names: dict[Variable, Variable], in_si: Fields) -> Fields:
        """Rows of H, U or V as the stored variables that `names` has for them."""
        return {names[variable]: self._setting.from_si(variable, rows) for variable, rows in in_si.items()}

    # The measures, in which every area counts alike, and each of any layers by its depth at rest.

    def _over_the_depth(self, rows: Array) -> Array:
        layers = self._grid.layers
        return np.tensordot(layers.depths, rows, axes=1) if layers.are_given else rows

    def _mean_squares_of_rows(self, in_si: Fields) -> Imbalance:
        """Those of the velocity and of the height on the input's points, in model units."""
        setting = self._setting
        squares = {
            variable: setting.globe.mean_of(
                self._over_the_depth((rows / setting.frame.unit(variable)) ** 2), variable.name
            )
            for variable, rows in in_si.items()
        }
        return Imbalance(velocity=squares[U] + squares[V], height=squares.get(H, math.nan))

    def _mean_squares(self, fields: Array) -> Imbalance:
        """The same of a stack, without the mean height."""
        grid = self._grid
        anomaly = in_whole_depths(grid, "h", grid.without_mean(fields[_SURFACE]))
        by_mode = tuple(squares_by_mode(grid, fields[_VELOCITY])) if grid.layers.are_given else ()
        return Imbalance(grid.rms(fields[_VELOCITY]) ** 2, grid.rms(anomaly) ** 2, by_mode)

    # rms(Δu)/rms(u) and rms(Δs)/rms(s − mean s), where the squares of the resolved and the unresolved part add up
    def _shares_of_input(self, squares: Imbalance) -> Imbalance:
        resolved = self._mean_squares(self._given)
        unresolved = self._unresolved_squares
        return Imbalance(
            velocity=_share(squares.velocity, resolved.velocity + unresolved.velocity),
            height=_share(squares.height, resolved.height + unresolved.height),
            by_mode=tuple(_share(of_mode, resolved.velocity + unresolved.velocity) for of_mode in squares.by_mode),
        )

    # What does not depend on the method.

    def description(self) -> tuple[Fields, list[Measurement]]:
        """The fields and the numbers that describe the given flow."""
        setting = self._setting
        fields = self._as_stored(UNRESOLVED, self._unresolved) | self._potentials()
        unresolved = self._shares_of_input(self._unresolved_squares)
        mean_depth = GLOBAL_BALANCE["mean_depth"]
        measurements = [
            Measurement(GLOBAL_BALANCE["unresolved"], unresolved.velocity),
            Measurement(GLOBAL_BALANCE["height_unresolved"], unresolved.height),
            Measurement(mean_depth, setting.from_si(mean_depth, np.array(self._layer.depth))),
        ]
        # A mode is a height and a wind together, and only the planet's own f has these kinds of mode.
        if self._layer.height and not setting.options.coriolis:
            z = setting.operators.state(self._as_flow(self._given))
            fields |= self._as_stored(KELVIN, self._on_own_points(self._change_by(self._kelvin_waves(z))))
            measurements += self._energies(z)
        return _unknown(fields, measurements) if self._has_holes else (fields, measurements)

    # u = ∇^⊥ψ + ∇χ
    def _potentials(self) -> Fields:
        grid = self._grid
        u = self._given[_VELOCITY]
        fields = {}
        for name, source in {"stream_function": grid.curl(u), "velocity_potential": grid.div(u)}.items():
            variable = GLOBAL_BALANCE[name]
            in_si = self._rows_in_si(variable, grid.inverse_laplacian(source))
            fields[variable] = self._setting.from_si(variable, in_si)
        return fields

    def _kelvin_waves(self, z: Array) -> Array:
        return self._setting.operators.waves_of_kind(z, "kelvin")

    def _change_by(self, step: Array) -> Array:
        """The stack that a `step` of a state adds."""
        flow = self._setting.operators.flow(step)
        return np.stack([self._grid.plus(flow.surface, -1), *flow.u])

    def _energies(self, z: Array) -> Iterator[Measurement]:
        for kind, energy in self._setting.operators.wave_energies(z).items():
            variable = WAVE_ENERGIES[kind]
            if self._grid.layers.are_given:
                variable = replace(variable, dims=(VERTICAL_MODE.name, *variable.dims))
            yield Measurement(variable, self._setting.to_user(variable, energy))

    # The split by one method.

    def answer(self, method: str, record: int, progress: Progress) -> Answer:
        """If the method fails, the outcome says why, and its fields are NaN."""
        if self.refusal:
            return self._failed(Split(method, record, failure=self.refusal))
        setting = self._setting
        began = time.perf_counter()
        try:
            result = apply_method(self._flow, method, setting.options, progress, setting.operators)
        except ComputationError as error:
            return self._failed(Split(method, record, failure=str(error)))
        own_effort = Effort(result.iterations, result.residual, time.perf_counter() - began, result.advice)

        imbalance = self._given - np.stack([result.flow.surface, *result.flow.u])
        shares = self._shares_of_input(self._mean_squares(imbalance))
        outcome = converged(method, record, shares, Effort.worst_of(self._grid.comm.allgather(own_effort)))
        correction = next_correction(method, setting.options, setting.operators, result.flow)
        return self._answer_of(outcome, imbalance, self._change_by(correction))

    def _failed(self, outcome: Split) -> Answer:
        nothing = self._grid.zeros(3)
        answer = self._answer_of(outcome, imbalance=nothing, correction=nothing)
        return Answer(outcome, *_unknown(answer.fields, answer.measurements))

    def _answer_of(self, outcome: Split, imbalance: Array, correction: Array) -> Answer:
        imbalanced = self._on_own_points(imbalance)
        balanced = {variable: self._resolved[variable] - rows for variable, rows in imbalanced.items()}
        if not self._layer.height:
            del imbalanced[H]
        fields = self._as_stored(BALANCED, balanced) | self._as_stored(IMBALANCED, imbalanced)
        return Answer(
            outcome, fields, [*usual_measurements(outcome, self._grid.layers), *self._uncertainties(correction)]
        )

    def _uncertainties(self, correction: Array) -> Iterator[Measurement]:
        """The rms of the `correction` along each latitude of the first variable."""
        setting = self._setting
        role = setting.globe.data.first_role
        u, v = setting.transform.rows_of_vector(correction[_VELOCITY], (role, role))
        height = setting.transform.rows_of_scalar(in_whole_depths(self._grid, "h", correction[_SURFACE]), role)
        for name, squares in {"uncertainty_u": u**2 + v**2, "uncertainty_h": height**2}.items():
            variable = GLOBAL_BALANCE[name]
            zonal_rms = np.concatenate(self._grid.comm.allgather(np.sqrt(self._over_the_depth(squares).mean(axis=1))))
            yield Measurement(variable, setting.to_user(variable, zonal_rms))
