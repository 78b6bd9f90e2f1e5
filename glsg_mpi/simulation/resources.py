"""Estimates of what a run will need in time, memory and disk. docs/reference/performance.md has their sources."""

import functools
import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ..balancing import bytes_a_point
from ..equations.terrain import step_at_an_equator
from ..errors import InputError
from ..models.forcing import Forcing
from ..models.linear_forcing import longest_step_for_decay
from ..models.model import Model
from ..models.momentum_steps import ExplicitTerms, momentum_form_step
from ..models.pv_form import pv_form_step
from ..models.stirring import longest_stirred_step
from ..models.viscosity import longest_step_for_diffusion
from ..parameters.compound import probe_points
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_N, MAX_STEPS
from ..parameters.quantities import InSI
from ..runtime.kernels import Array
from ..spectral.factory import geometry_of, layers_of, make_space
from ..spectral.plane.box import Box
from ..spectral.space import Range
from ..stepping.limits import Extremes, advective_step
from ..variables.run_file import MODEL_SIDES, PROBED, fields_of_models

Pace = Callable[[tuple[int, int]], float]  # gives the seconds of one transform of a grid


class _Cost(NamedTuple):
    """A time, as so many transforms of the run's grid and so many of a tiny one.

    The ranks share the first. The second stands for the interpreter, whose time no rank is spared.
    """

    shared: float
    fixed: float


class Survey(NamedTuple):
    """What a run's parameters do not tell, and only its start can. `Survey()` knows nothing."""

    steps: dict[str, float] | None = None  # of the model on each side
    own_fields: int = 0  # how many of the user's diagnostics give a field


_UNSURVEYED = Survey()

_TINY_GRID = (12, 12)
_RK4_STEP = {"pv": _Cost(66, 80), "momentum": _Cost(44, 55)}
_EXPONENTIAL_STEP = {"pv": _Cost(95, 200), "momentum": _Cost(65, 80)}
_GLSG_STEP = _Cost(120, 280)  # which also stands for a model of the user's own
_OTHER_BALANCE_STEPS = {
    "quasi-geostrophic": _Cost(35, 60),
    "semi-geostrophic": _Cost(330, 900),
    "delta-gamma": _Cost(300, 900),
    "delta-gamma-2": _Cost(560, 1500),
}
_OUTPUT = _Cost(330, 6000)  # of measuring both models
_SHARE_OF_OUTPUT = {"both": 1.0, "balance": 0.7, "sw": 0.4}
_TRANSFORMS_TO_WRITE = 1.6  # for each byte a point
_MIXED_SHARE = 0.65  # of the time of a step in double
_PFFT_SLOWDOWN = 5
_START_SECONDS = 0.5
_SCALING = 0.85  # the time falls as the ranks to this power

_BYTES_A_POINT = {"both": 450, "sw": 210, "balance": 360}
_BYTES_TO_BALANCE_A_POINT = 200  # on the sphere
_BYTES_OF_MATRICES = 8  # of one set, times T³
_TRANSFORMS_FOR_MATRICES = 22  # to find one set, times T
_ITERATED_MODELS = ("semi-geostrophic", "delta-gamma", "delta-gamma-2")
_PEAK_OVER_RMS = 3  # of the speed
_METADATA_BYTES = 300_000
_NEARLY_ALL = 0.99  # of a limit on the step; a step that is so long is held by that limit
_HEALTH_BYTES = 40  # of one record
OWN_FIELD_BYTES = 10  # of memory, a point; all the fields of one output's diagnostics are held at once


def _points(config: Config) -> int:
    """In all the layers."""
    return config.maps_a_field * math.prod(geometry_of(config).n)


def _sides(config: Config) -> tuple[str, ...]:
    """Those of the models that run."""
    return MODEL_SIDES if config.model == "both" else (config.model,)


def _tracer_count(config: Config) -> int:
    """Each model carries its own copy of each tracer."""
    return len(config.tracers or ()) * len(_sides(config))


def _mean_count(config: Config) -> int:
    return len(fields_of_models(config.averages or (), config.model))


def _probe_count(config: Config) -> int:
    if not config.probes:
        return 0
    return len(probe_points(config.probes)) or int(config.probes[0])


def run_memory(config: Config, survey: Survey = _UNSURVEYED) -> float:
    """Bytes over all the ranks, apart from the interpreter and its libraries."""
    each_point = _BYTES_A_POINT[config.model] + 40 * _tracer_count(config) + 15 * _mean_count(config)
    each_point += OWN_FIELD_BYTES * survey.own_fields
    if config.scheme != "rk4" and config.form == "pv":
        each_point += 50
    has_budgets = bool(config.is_forced or config.budgets)
    if config.is_on_sphere:
        return _memory_of_the_sphere(config, each_point - _BYTES_A_POINT["sw"], has_budgets=has_budgets)
    inverts_in_layers = bool(config.layers) and config.model != "sw"  # which GLSG does as over a terrain
    if config.has_terrain or inverts_in_layers:
        each_point += 170
    if has_budgets:
        each_point += 150
    if config.balance_model in _ITERATED_MODELS:
        each_point += 150
    if config.transforms == "pfft":  # which holds whole fields on the grid
        each_point += 140
    if config.rebalance:  # which uses memory that the steps have given back
        each_point += bytes_a_point(config.rebalance, config.balancing, in_layers=bool(config.layers)) - 300
    return _points(config) * each_point


def _sets_of_matrices(config: Config) -> int:
    """How many a run on the sphere has for its balance. Each vertical mode has Hough's, and GLSG's inverses."""
    has_glsg = config.model != "sw" and config.balance_model == "glsg"
    has_modes = (config.model != "sw" and not has_glsg) or bool(config.rebalance or config.initial_balance)
    return config.maps_a_field * (has_glsg + has_modes) if config.is_on_sphere else 0


def _memory_of_the_sphere(config: Config, further_bytes_a_point: float, *, has_budgets: bool) -> float:
    """Its tables of Legendre functions grow as T³. Mixed precision needs a second set, since outputs are in double."""
    each_point = 170 + further_bytes_a_point + 20 * has_budgets + 20 * bool(config.topography)
    each_point += 2 * _probe_count(config)  # for the harmonics at each
    table_bytes = 4.0 if config.precision == "mixed" else 2.7
    if config.rebalance or config.initial_balance:
        each_point += _BYTES_TO_BALANCE_A_POINT
    table_bytes += _BYTES_OF_MATRICES * _sets_of_matrices(config)
    return _points(config) * each_point + table_bytes * geometry_of(config).resolved_wavenumber ** 3


def output_size(config: Config, survey: Survey = _UNSURVEYED) -> int:
    """The bytes that one output adds to the file, at most."""
    field_count = len(fields_of_models(config.fields, config.model))
    if field_count:
        field_count += _tracer_count(config)
    field_count += _mean_count(config) + survey.own_fields
    spectra_bytes = 100 * max(config.n or DEFAULT_N)
    return 8 * field_count * _points(config) + spectra_bytes


def checkpoint_size(config: Config) -> int:
    """The bytes of the checkpoint, and of the fields that are stored only once."""
    each_point = 30 + 4 * (_tracer_count(config) + _mean_count(config))
    if config.has_terrain:
        each_point += 20
    if config.relaxation:
        each_point += 4
    return each_point * _points(config)


def _bytes_a_step(config: Config) -> float:
    """What one model's health records and probes add to the file with each of its steps."""
    health = _HEALTH_BYTES / config.monitor_every if config.monitor_every else 0
    if not config.probes:
        return health
    return health + 8 * (1 + len(PROBED) * _probe_count(config) * config.maps_a_field)


def run_disk(config: Config, survey: Survey = _UNSURVEYED) -> int:
    """The bytes of the finished file. While the run goes on, there are two copies of it."""
    of_outputs = (config.outputs + 1) * output_size(config, survey)
    of_steps = round(sum(run_steps(config, survey).values()) * _bytes_a_step(config))
    return of_outputs + of_steps + checkpoint_size(config) + _METADATA_BYTES


def _limits_of_forcing(config: Config) -> dict[str, float]:
    """The longest step that each of the run's forcings allows, by the name of its parameter."""
    limits = {}
    for name, rate in {"drag": config.drag, "relaxation": config.relaxation}.items():
        # A sweep must know this before it reads the flow. The unit of time is 1/(ε|f|).
        unit = config.eps * config.known_f_scale if isinstance(rate, InSI) else 1
        if rate:
            limits[name] = longest_step_for_decay(rate) * unit
    if config.stirring and not isinstance(config.stirring, InSI):
        limits["stirring"] = longest_stirred_step(config, geometry_of(config))
    for name, coefficient in {"viscosity": config.viscosity, "diffusivity": config.diffusivity}.items():
        if coefficient and not isinstance(coefficient, InSI) and (name == "viscosity" or config.tracers):
            limits[name] = longest_step_for_diffusion(coefficient, _largest_K2(config))
    return limits


def _spacing(config: Config) -> float:
    """That of the grid whose steps the run takes."""
    nx, _ = config.n or DEFAULT_N
    return geometry_of(config).spacing * nx / (config.step_n or nx)


def _largest_K2(config: Config) -> float:
    return (2 * math.pi / (3 * _spacing(config))) ** 2


def _typical_extremes(config: Config) -> Extremes:
    """Those of the random start at the run's amplitude or Froude number."""
    speed = config.amplitude if config.froude is None else _PEAK_OVER_RMS * config.froude / math.sqrt(config.eps)
    height = min(speed, 1.0)
    return Extremes(speed=speed, vorticity=2 * speed, least_h=1 - height, greatest_h=1 + height)


def run_steps(config: Config, survey: Survey = _UNSURVEYED) -> dict[str, float]:
    """The steps of the model on each side. Without a survey, the flow is as the random start of this amplitude."""
    if survey.steps:
        return survey.steps
    spacing = _spacing(config)
    typical = _typical_extremes(config)
    if config.form == "pv":
        of_scheme = pv_form_step(config, spacing, _largest_K2(config), typical)
    else:
        f_at_a_pole = abs(config.sense_of_rotation) if config.is_on_sphere else 0.0
        f = Range(config.usual_f - f_at_a_pole, config.usual_f + f_at_a_pole)
        explicit = ExplicitTerms(config.eps, f, wave_speed=layers_of(config).greatest_speed)
        of_scheme = momentum_form_step(config, spacing, _largest_K2(config), typical, explicit)
    longest = {
        "sw": min([of_scheme, *_limits_of_forcing(config).values()]),
        "balance": advective_step(spacing, typical),
    }
    if config.is_on_sphere:  # where q at rest rises by 1 in a radius
        longest["balance"] = min(longest["balance"], step_at_an_equator(1 / geometry_of(config).k0, config.eps))

    interval = config.end / config.outputs
    steps = {}
    for side in _sides(config):
        dt = max(config.dt_factor * longest[side], 1e-290)  # so that even an absurd run has a finite count
        steps[side] = config.outputs * max(1, interval / dt + 0.5)  # each interval is rounded up to whole steps
    return steps


def steps_from_start(models: dict[str, Model], config: Config) -> dict[str, float]:
    """The steps of each of the `models`, which are at t = 0, if its flow stays as strong as it is."""
    interval = config.end / config.outputs
    return {side: float(config.outputs * model.steps_until(interval)) for side, model in models.items()}


def check_steps(config: Config, survey: Survey = _UNSURVEYED, own_forcings: Sequence[Forcing] = ()) -> None:
    """Refuse a run that would never end, and name what keeps its steps short."""
    steps = max(run_steps(config, survey).values())
    if steps <= MAX_STEPS:
        return
    limits = _limits_of_forcing(config)
    limits |= {f"{type(forcing).__name__}.longest_step": forcing.longest_step for forcing in own_forcings}
    shortest = min(limits, key=limits.__getitem__, default=None)
    if shortest and config.end / steps > _NEARLY_ALL * config.dt_factor * limits[shortest]:
        advice = f"It is {shortest} that keeps them so short. Check its size and its units, or end earlier."
    elif survey.steps:
        advice = "The start's speeds or its terrain keep them so short. Check their units, or end earlier."
    else:
        advice = "Check eps, dt_factor and the end time."
    raise InputError(f"this run would take about {steps:.1e} steps, and the limit is {MAX_STEPS:.0e}. {advice}")


def typical_pace(n: tuple[int, int]) -> float:
    """The seconds of one transform on a usual core. Grids over 256² no longer fit in its cache."""
    points = math.prod(n)
    return 3.5e-9 * points * max(1.0, points / 256**2) ** 0.1 + 5e-6


@functools.cache
def measured_pace(n: tuple[int, int]) -> float:
    """The seconds of one transform on this core, as it is loaded now."""
    largest_timed = (512, 512)
    if math.prod(n) > math.prod(largest_timed):
        return measured_pace(largest_timed) * typical_pace(n) / typical_pace(largest_timed)

    def copy(values: Array, out: Array, _: slice) -> None:
        np.copyto(out, values)

    grid = make_space(Box(n, k0=1.0), MPI.COMM_SELF)
    fields = grid.zeros(4)
    grid.pipe(fields, copy, fields)  # the first pass makes the plans
    began = time.perf_counter()
    passes = 0
    while passes < 2 or time.perf_counter() < began + 0.25:
        grid.pipe(fields, copy, fields)
        passes += 1
    transforms = 2 * len(fields) * passes  # each field goes there and back
    return (time.perf_counter() - began) / transforms


def run_seconds(config: Config, pace: Pace = typical_pace, ranks: int = 1, survey: Survey = _UNSURVEYED) -> float:
    """The wall time of a run on so many `ranks`."""
    layers = config.maps_a_field
    shared_transform = layers * pace(geometry_of(config).n) * _legendre_slowdown(config) / ranks**_SCALING
    tiny_transform = layers * pace(_TINY_GRID)

    def seconds(cost: _Cost) -> float:
        return cost.shared * shared_transform + cost.fixed * tiny_transform

    step_costs = {
        "sw": (_RK4_STEP if config.scheme == "rk4" else _EXPONENTIAL_STEP)[config.form],
        "balance": _OTHER_BALANCE_STEPS.get(config.balance_model, _GLSG_STEP),
    }
    plain_steps = sum(count * seconds(step_costs[side]) for side, count in run_steps(config, survey).items())
    measuring = _SHARE_OF_OUTPUT[config.model] * seconds(_OUTPUT)
    writing = _TRANSFORMS_TO_WRITE * output_size(config, survey) / _points(config) * shared_transform
    of_matrices = _sets_of_matrices(config) * _TRANSFORMS_FOR_MATRICES * geometry_of(config).resolved_wavenumber
    starting = _START_SECONDS + of_matrices * shared_transform / layers
    return _slowdown(config) * plain_steps + (config.outputs + 1) * (measuring + writing) + starting


def _legendre_slowdown(config: Config) -> float:
    """How many times longer a transform takes than on a plane of as many points."""
    return 1.0 + geometry_of(config).resolved_wavenumber / 400 if config.is_on_sphere else 1.0


def _slowdown(config: Config) -> float:
    """How many times longer a step takes with the terrain, the forcing, the tracers, the engine and the precision."""
    factor = 1.0
    if config.has_terrain and not config.is_on_sphere:
        factor += 0.25
    if config.is_forced:
        factor += 0.5
    if config.viscosity:
        factor += 0.6
    if config.budgets or (config.is_forced and config.budgets is None):
        factor += 0.6
    factor += 0.3 * len(config.tracers or ())
    if config.transforms == "pfft":
        factor *= _PFFT_SLOWDOWN
    return factor * _MIXED_SHARE if config.precision == "mixed" else factor
