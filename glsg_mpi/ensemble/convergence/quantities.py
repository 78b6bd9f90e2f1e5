"""What a convergence study of one model judges, and how each of those is read from a run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from ...equations.flow import in_whole_depths
from ...errors import damaged
from ...runtime.kernels import Array
from ...runtime.parallel import Comm, errors_on_all_ranks
from ...spectral.factory import geometry_of, in_layers, layers_of, make_space
from ...spectral.space import Space
from ...storage.results import Results
from ...storage.runs.runfile import read_terrain
from ...variables.flow import DELTA, GAMMA, VELOCITY, H, Q, U
from ...variables.own import own_names
from ...variables.run_file import MEANS, RUN, SERIES
from ...variables.variable import Variable
from ..lost_waves import lost_wave_energy, lost_wave_power

ROUND_OFF = 1e-13  # errors and changes under this say nothing
_SOLVER_NOISE = 10  # tolerances
# The variables whose fields are judged, by the model. U stands for both components of the velocity.
_JUDGED_FIELDS = {"sw": (Q, H, U, DELTA, GAMMA), "balance": (Q, H, U)}


def judged_fields(model: str) -> list[str]:
    """The fields that the runs of this model must store, unless they are stirred."""
    return [f"{model}_{subject.name}" for subject in (*_JUDGED_FIELDS[model], *VELOCITY)]


def grid_of(run: Results, comm: Comm) -> Space:
    """The space of the run's fields, with all its layers."""
    horizontal = make_space(geometry_of(run.config), comm, transforms=run.config.transforms)
    return in_layers(horizontal, layers_of(run.config))


def stored_field(run: Results, name: str, output: int, grid: Space) -> Array:
    """The modes of a stored field at one output. It is collective.

    On the sphere, a component of the velocity is taken times cos φ, which makes it a scalar field.
    """
    rows = _stored_rows(run, name, output, grid)
    if run.is_on_sphere and RUN.subject_of(name) in VELOCITY:
        _, latitude = grid.coordinates()
        rows = rows * np.cos(np.radians(latitude))
    return grid.to_spectral(rows)


def _stored_rows(run: Results, name: str, output: int, grid: Space) -> Array:
    every_layer = [np.s_[:]] if run.has_layers else []
    with errors_on_all_ranks(grid.comm):
        rows = run.field(name, output, *every_layer, grid.rows)
        if rows.shape != grid.shape_of_rows:
            raise damaged(run.path, f"its {name} does not fit its grid")
    return rows


# E − ½ mean(s)², and the mean of the surface s is that of h
def energy_above_rest(run: Results, model: str) -> Array:
    """The energy of a model's motion at each output. Beside that of the layer at rest, no change in it would show."""
    energy: Array = run.series[f"{model}_energy"]
    if run.has_layers:  # whose energy counts from rest already
        return energy
    at_rest: Array = run.series[f"{model}_mass"] ** 2 / 2
    return energy - at_rest


def least_conserved(invariant: Array) -> Array:
    """A series of a run. If each layer has its own, as of the mass, it is the one that has changed by most."""
    if invariant.ndim == 1:
        return invariant
    changes = np.abs(invariant / invariant[0] - 1).max(axis=0)
    return invariant[:, changes.argmax()]


class Quantity(Protocol):
    """A number or a field of each run. Its methods are collective."""

    @property
    def description(self) -> str: ...

    def noise(self, run: Results) -> float:
        """The size up to which it counts as zero."""

    def block_means(self, run: Results, blocks: list[range], grid: Space) -> Array:
        """Its mean over each block of the run's outputs, stacked. A field is on `grid`, which is the study's finest."""

    def inner(self, a: Array, b: Array, grid: Space) -> float:
        """The product of two of its values, as a mean over the box."""

    def size(self, value: Array, grid: Space) -> float:
        """A number itself, or the rms of a field."""

    def lost_to_the_steps(self, run: Results) -> float:
        """How far it would differ at the end, if the steps had kept the start's free waves."""


def _nothing_lost(run: Results) -> float:
    return 0.0


@dataclass(frozen=True)
class Number:
    """`series` gives its value at each output of a run."""

    description: str
    series: Callable[[Results], Array]
    lost_to_the_steps: Callable[[Results], float] = _nothing_lost
    round_off: float = ROUND_OFF

    def noise(self, run: Results) -> float:
        return self.round_off

    def block_means(self, run: Results, blocks: list[range], grid: Space) -> Array:
        values = self.series(run)
        return np.array([values[block].mean() for block in blocks])

    def inner(self, a: Array, b: Array, grid: Space) -> float:
        return float(a * b)

    def size(self, value: Array, grid: Space) -> float:
        return float(value)


@dataclass(frozen=True)
class Field:
    """The stored fields with these `names`, which are one or the two of a velocity, less their values at rest."""

    description: str
    names: tuple[str, ...]
    lost_to_the_steps: Callable[[Results], float] = _nothing_lost

    def noise(self, run: Results) -> float:
        return _SOLVER_NOISE * run.config.tolerance

    def block_means(self, run: Results, blocks: list[range], grid: Space) -> Array:
        own_grid = grid_of(run, grid.comm)
        at_rest = self._at_rest(run, own_grid)
        means = []
        for block in blocks:
            total = sum(self._read(run, output, own_grid) for output in block)
            anomaly = total / len(block) - at_rest
            if self._subject_name in (Q.name, H.name):  # whose means move no fluid
                anomaly = own_grid.without_mean(anomaly)
            means.append(grid.resample_each(anomaly, own_grid))
        return np.stack(means)

    def inner(self, a: Array, b: Array, grid: Space) -> float:
        return grid.inner(a, b)

    def size(self, value: Array, grid: Space) -> float:
        return grid.rms(value)

    @property
    def _subject_name(self) -> str:
        return RUN.subject_of(self.names[0]).name

    def _read(self, run: Results, output: int, grid: Space) -> Array:
        if len(self.names) == 1:
            return stored_field(run, self.names[0], output, grid)[None]
        return grid.to_spectral(np.stack([_stored_rows(run, name, output, grid) for name in self.names]), vectors=[0])

    def _at_rest(self, run: Results, grid: Space) -> Array:
        """Up to a constant. Beside the imprint of a terrain, a change in the flow might not show."""
        terrain = read_terrain(run, grid)
        if terrain and self._subject_name == Q.name:
            return in_whole_depths(grid, Q.name, terrain.resting_q)
        if terrain and self._subject_name == H.name:
            return in_whole_depths(grid, H.name, -terrain.b)
        return grid.zeros()


def quantities_of(runs: list[Results]) -> dict[str, Quantity]:
    """All that is judged in a study that has these runs, by name."""
    config = runs[0].config
    energy = Number("energy", partial(energy_above_rest, model=config.model), _lost_energy)
    of_the_flow = _sizes_of_fields(config.has_terrain) if config.stirring else _fields(config.model)
    return {f"{config.model}_energy": energy, **dict(of_the_flow), **dict(_means(runs[0])), **dict(_own_numbers(runs))}


def _fields(model: str) -> Iterator[tuple[str, Quantity]]:
    for subject in _JUDGED_FIELDS[model]:
        lost = partial(_lost_rms, subject=subject)
        if subject is U:
            yield f"{model}_velocity", Field("velocity", (f"{model}_u", f"{model}_v"), lost)
        else:
            yield f"{model}_{subject.name}", Field(subject.description, (f"{model}_{subject.name}",), lost)


def _sizes_of_fields(has_terrain: bool) -> Iterator[tuple[str, Quantity]]:
    """For a stirred run, whose fields themselves are chance. The spectrum of q would have any terrain in it."""
    if has_terrain:
        yield "sw_q_change", Number("rms change of the potential vorticity", partial(_series, name="sw_q_change"))
    for subject in (DELTA, GAMMA) if has_terrain else (Q, DELTA, GAMMA):
        rms = partial(_rms_anomaly, spectrum=f"spectrum_sw_{subject.name}")
        yield f"sw_rms_{subject.name}", Number(f"rms {subject.description}", rms)


def _means(run: Results) -> Iterator[tuple[str, Quantity]]:
    """Those that the parameter `averages` has asked for."""
    for variable in MEANS.variables:
        if variable.name in run.fields:
            yield variable.name, Field(f"mean {RUN.subject_of(variable.name).description}", (variable.name,))


def _own_numbers(runs: list[Results]) -> Iterator[tuple[str, Quantity]]:
    """The user's own diagnostics that are numbers, and that every run has at all its outputs from halfway on."""

    def is_whole(run: Results, name: str) -> bool:
        return run.dims.get(name) == SERIES and bool(np.isfinite(run.series[name][later_half(run)]).all())

    for name in own_names(runs[0].attrs):
        if all(is_whole(run, name) for run in runs):
            yield name, Number(name, partial(_series, name=name), round_off=0)  # since its unit is unknown


def later_half(run: Results) -> range:
    """The outputs that count for a time mean. Those before are left to the spin-up."""
    count = len(run.series["time"])
    return range((count + 1) // 2, count)


def _series(run: Results, name: str) -> Array:
    return run.series[name]


def _rms_anomaly(run: Results, spectrum: str) -> Array:
    rms: Array = np.sqrt(run.series[spectrum][:, 1:].sum(axis=1))  # shell 0 is the mean
    return rms


def _left_by_drag(run: Results) -> float:
    """The share of the waves' amplitude. A drag r would have taken them anyway, at a rate of r/2 or more.

    In layers it acts on the lowest alone, and so takes only that layer's share of their motion.
    """
    layers = layers_of(run.config)
    share_of_the_motion = layers.depths[-1] * layers.shapes[-1, layers.eddy_mode] ** 2
    rate = share_of_the_motion * (run.config.drag or 0) / 2
    return math.exp(-rate * run.series["time"][-1])


def _lost_rms(run: Results, subject: Variable) -> float:
    return _left_by_drag(run) * math.sqrt(lost_wave_power(run, subject, -1))


def _lost_energy(run: Results) -> float:
    return _left_by_drag(run) ** 2 * lost_wave_energy(run, -1)
