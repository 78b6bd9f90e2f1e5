"""Every parameter of a run, declared once. The flags, the TOML keys and the Python keywords come from here.

So do its help, its units, its mention in a report and the file format that it needs. `Parameter`, in `declaration.py`,
describes what a declaration can say. Add a new one after the others, since a sweep's dimensions come in this order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import compound, ranges, shapes
from . import parsing as p
from .balancing import Balancing
from .compound import method_name
from .constants import FIELDS, MAX_N, MAX_OUTPUTS, MAX_STEPS
from .declaration import ENDS, Role, Topic, declare
from .layers import SCALES_OF_LAYERS, declare_abyss, declare_gravities, declare_layers, declare_some_layers
from .parsing import AnyFlow, ArrayOrDataset, positive
from .quantities import (
    DIFFUSIVITY,
    POWER_BY_MASS,
    RATE,
    TIME,
    InSI,
    no_scales,
)
from .reading import NAME_OR_FIELD
from .sphere import SphereParameters, declare_geometry, declare_n, declare_omega, declare_radius

_USUAL_F = 1e-4  # in 1/s; it stands in for a scale that only a file can tell, in an estimate


def round_off(tau: float) -> float:
    """0.3 for 0.30000000000000004, so that an output can be looked up by its τ."""
    return float(f"{tau:.14g}")


@dataclass(frozen=True)
class Config(SphereParameters):
    """The parameters of a run. The defaults are the paper's."""

    f: float | None = declare(
        Role.READING,
        None,
        p.number,
        "Coriolis parameter in 1/s, for physical units. In any units, 0 is no rotation, or with beta the equator",
        quantity=RATE,
        bare_in_si=True,
    )
    eps: float = declare(Role.START, 0.125, ranges.EPS, "the nominal Rossby number, as 0.125, 1/8 or 2^-3")
    lam: float = declare(
        Role.PHYSICS,
        0.5,
        ranges.LAM,
        "lambda, which picks a balance model from the GLSG family. It must be above -1/2, and 1/2 is Salmon's L1",
    )
    n: tuple[int, int] | None = declare_n(
        "the number of grid points, as 256 or 256x128; on the sphere that of longitudes, or a truncation such as T85 "
        "(default: the initial file's, else 256)"
    )
    k0: float | None = declare(
        Role.START,
        None,
        ranges.K0,
        "the wavenumber of the random start's eddies, which sets the unit of length (default: 6)",
    )
    aspect: float | None = declare(
        Role.START, None, ranges.ASPECT, "height of the box over its width (default: square cells)"
    )
    initial: str = declare(
        Role.START,
        "random",
        compound.file_names,
        "the flow to start from: random, vortex-pair, jet; the sphere's galewsky, williamson-2, williamson-5 or "
        "williamson-6; or your own files, and in Python a Dataset or a Flow",
        accepts=str | Path | Sequence[str | Path] | ArrayOrDataset | AnyFlow,
        is_repeatable=True,
        names_files=True,
    )
    q_var: str | None = declare(Role.READING, None, p.text, "name of the potential vorticity, to start from it alone")
    seed: int = declare(Role.PHYSICS, 1, p.whole(0, 2**53 - 1), "which random flow to start from", topic=Topic.FLOW)
    amplitude: float = declare(
        Role.START,
        0.2,
        p.within(0, 1e3),
        "how far the height departs from its mean of 1, in a start that is no file",
        off=0.0,
    )
    spectrum_exponent: float = declare(
        Role.START,
        9.25,
        p.within(1.5, 100, above=True),
        "the exponent p in the random start's spectrum, [k^3/(k^2 + a k0^2)^p]^m",
    )
    spectrum_power: float = declare(Role.START, 2.0, p.within(0, 10, above=True), "the power m in that spectrum")
    initial_balance: str | None = declare(
        Role.START, None, method_name, "first remove the start's gravity waves by this method, such as delta-gamma-2"
    )
    ramp_time: float = declare(
        Role.START,
        8.0,
        ranges.RAMP,
        "how slowly the method optimal switches the nonlinear terms on, in inertial periods",
        topic=Topic.ACCURACY,
    )
    slow_ramp: float | None = declare(
        Role.START, None, ranges.SLOW_RAMP, "instead, a ramp of slow_ramp/eps inertial periods", topic=Topic.ACCURACY
    )
    tau_end: float | None = declare(
        Role.OUTPUT, None, positive, "when to end, in the paper's slow time tau = eps t/(4 pi) (default: 1)"
    )
    t_end: float | None = declare(
        Role.OUTPUT,
        None,
        positive,
        "or when to end in the model's time t, or with a unit, as 10d",
        accepts=float | str | timedelta,
        quantity=TIME,
    )
    outputs: int = declare(
        Role.OUTPUT, 10, p.whole(1, MAX_OUTPUTS), "how many times to store the results, besides at the start"
    )
    monitor_every: int = declare(
        Role.OUTPUT,
        10,
        p.whole(0, MAX_STEPS),
        "every how many steps to note the step's length and its CFL number; 0 for never",
        off=0,
    )
    rebalance: str | None = declare(
        Role.OUTPUT,
        None,
        method_name,
        "measure shallow water's gravity waves at each output by this method, such as delta-gamma-2",
        since_format=2,
    )
    probes: tuple[str, ...] | None = declare(
        Role.OUTPUT,
        None,
        compound.probe_places,
        "store the divergence and the height at every step, at so many points, or at the places x:y,x:y, as 1:2 or "
        "200km:350km; on the sphere longitude:latitude in degrees",
        accepts=int | str | Sequence[float | str | Sequence[float]],
        is_list=True,
        since_format=2,
    )
    model: str = declare(
        Role.PHYSICS,
        "both",
        p.choice("both", "sw", "balance"),
        "what to run: both models, sw for shallow water alone, or balance for the balance model alone",
    )
    balance_model: str = declare(
        Role.PHYSICS,
        "glsg",
        p.word,
        "the balance model: glsg, delta-gamma, delta-gamma-2, quasi-geostrophic, semi-geostrophic, or your own",
    )
    scheme: str = declare(
        Role.NUMERICS,
        "rk4",
        p.choice("rk4", "exponential", "slow"),
        "how shallow water steps in time: rk4 is the paper's and damps gravity waves, exponential keeps them, and "
        "slow removes them and is the fastest (default in the momentum form: exponential)",
    )
    dt_factor: float = declare(
        Role.NUMERICS, 1.0, p.within(0, 1e3, above=True), "multiply the time steps of both models by this"
    )
    step_n: int | None = declare(
        Role.NUMERICS, None, p.whole(4, MAX_N), "take the steps of a grid with this many points in x (default: its own)"
    )
    hyperviscosity: float = declare(
        Role.NUMERICS,
        10.0,
        p.within(0, 1e12),
        "how strongly the finest scales are damped: C in the rate C eps (k/(n/2))^6; 0 turns it off. The momentum "
        "form takes this rule only if it is given",
        off=0.0,
    )
    tolerance: float = declare(
        Role.NUMERICS,
        1e-9,
        ranges.TOLERANCE,
        "bound on the rms error of each elliptic solve; 1e-7 with mixed precision",
    )
    precision: str = declare(
        Role.NUMERICS,
        "double",
        p.choice("double", "mixed"),
        "double, or mixed: faster, with the nonlinear terms in single precision",
        since_format=4,
    )
    drag: float | None = declare(
        Role.PHYSICS,
        None,
        ranges.STRENGTH,
        "the rate of a linear drag on the velocity, as 0.01 or 1e-6/s; all forcing needs model = sw",
        quantity=RATE,
        zero_is_none=True,
        is_forcing=True,
        in_report="drag",
        since_format=2,
    )
    relaxation: float | None = declare(
        Role.PHYSICS,
        None,
        ranges.STRENGTH,
        "the rate at which the height relaxes to a target, as 0.01 or 0.1/d",
        quantity=RATE,
        zero_is_none=True,
        is_forcing=True,
        in_report="relaxation of the height",
        since_format=2,
    )
    relax_to: str | None = declare(
        Role.PHYSICS,
        None,
        shapes.target,
        "that target: rest (the default), start, a named start, a file or an array",
        accepts=NAME_OR_FIELD,
        names_files=True,
        needs="relaxation",
        since_format=2,
    )
    stirring: float | None = declare(
        Role.PHYSICS,
        None,
        ranges.STRENGTH,
        "energy that a random force puts in, per unit of time, as 1e-5 or 1e-9m2/s3",
        quantity=POWER_BY_MASS,
        zero_is_none=True,
        is_forcing=True,
        in_report="random stirring",
        since_format=2,
    )
    stirring_k: float | None = declare(
        Role.PHYSICS,
        None,
        positive,
        "the wavenumber at which that force acts (default: k0)",
        needs="stirring",
        since_format=2,
    )
    stirring_width: float | None = declare(
        Role.PHYSICS,
        None,
        positive,
        "how far its wavenumbers reach to either side of that (default: 1)",
        needs="stirring",
        since_format=2,
    )
    stir: str | None = declare(
        Role.PHYSICS,
        None,
        p.choice("balanced", "velocity"),
        "balanced (the default) stirs the height too, and so makes no gravity waves; velocity does not",
        needs="stirring",
        since_format=2,
    )
    tracers: tuple[str, ...] | None = declare(
        Role.TRACERS,
        None,
        shapes.tracer_list,
        "passive tracers: a list of sin-x, sin-y, blob, q and FILE[:VARIABLE]; in Python also of arrays",
        accepts=NAME_OR_FIELD | Sequence[NAME_OR_FIELD],
        is_list=True,
        is_repeatable=True,
        names_files=True,
        since_format=2,
    )
    budgets: bool | None = declare(
        Role.OUTPUT,
        None,
        p.switch,
        "store the budgets of energy and enstrophy, and their fluxes between scales (default: if forced)",
        off=False,
        since_format=2,
    )
    fields: tuple[str, ...] = declare(
        Role.OUTPUT,
        FIELDS,
        compound.field_list,
        "which fields to store as maps: all, none, or a list such as sw_q,balance_h or all,vorticity",
        accepts=str | Sequence[str],
        spell=compound.spell_field_list,
        is_list=True,
        words_since_format={"vorticity": 5},
    )
    averages: tuple[str, ...] | None = declare(
        Role.OUTPUT,
        None,
        compound.averaged_fields,
        "fields to average over each interval between outputs, as h,u,v or sw_q",
        accepts=str | Sequence[str],
        is_list=True,
        since_format=5,
    )
    reproducible: bool = declare(
        Role.GRID, False, p.switch, "give the same bits from run to run, a little slower", off=False
    )
    checkpoint_every: float = declare(
        Role.CONTROL, 900.0, p.duration, "wall time between checkpoints, as 900, 15m or 00:15:00", off=p.MOST_SECONDS
    )
    wall_time: float | None = declare(
        Role.CONTROL, None, p.duration, "checkpoint and stop after this time; the command then exits with status 75"
    )

    form: str = declare(
        Role.NUMERICS,
        "pv",
        p.choice("pv", "momentum"),
        "the form of shallow water: pv is the paper's, and momentum takes strong flows and any f. A run that needs "
        "momentum takes it by itself",
        since_format=7,
    )
    froude: float | None = declare(
        Role.START,
        None,
        p.within(0, 1e3),
        "in place of amplitude, the rms speed of a named start over the speed of gravity waves",
        since_format=7,
    )
    damping_factor: float | None = declare(
        Role.NUMERICS,
        None,
        p.within(0, 1e12),
        "multiply the momentum form's damping, which follows the flow, by this (default: 1)",
        since_format=7,
    )
    damping_time: float | None = declare(
        Role.NUMERICS,
        None,
        positive,
        "in its place, a fixed time in which the finest kept scale decays by a factor e, as 0.5 or 6h",
        accepts=float | str | timedelta,
        quantity=TIME,
        since_format=7,
    )
    damping_order: int | None = declare(
        Role.NUMERICS, None, p.whole(2, 32), "the power of k in either of those (default: 8)", since_format=7
    )
    viscosity: float | None = declare(
        Role.PHYSICS,
        None,
        p.within(0, 1e12),
        "a viscosity that conserves momentum, as bores need: 0.01 or 100m2/s; it needs model = sw",
        quantity=DIFFUSIVITY,
        zero_is_none=True,
        in_report="viscosity",
        since_format=7,
    )
    diffusivity: float | None = declare(
        Role.TRACERS,
        None,
        p.within(0, 1e12),
        "the tracers' diffusivity, as 0.01 or 100m2/s",
        quantity=DIFFUSIVITY,
        zero_is_none=True,
        in_report="diffusion of the tracers",
        since_format=7,
    )
    sponge_edges: str | None = declare(
        Role.PHYSICS,
        None,
        p.choice("xy", "y", "none"),
        "where the sponge damps: xy, y or none (default: xy; with beta y, or none beside a balance model)",
        off="none",
        since_format=7,
    )

    geometry: str = declare_geometry(
        "plane for a doubly periodic box, or sphere for the whole globe. A standard case takes the sphere by itself"
    )
    radius: float | None = declare_radius()
    omega: float | None = declare_omega()
    belt: float | None = declare(
        Role.START,
        None,
        p.within(-90, 90),
        "on the sphere, keep the random start to a belt about this latitude in degrees (default: the whole globe)",
        since_format=9,
    )

    layers: tuple[float, ...] | None = declare_layers()
    gravities: tuple[float, ...] | None = declare_gravities()
    abyss: bool | None = declare_abyss()
    stirred_layers: tuple[int, ...] | None = declare_some_layers(
        Role.PHYSICS,
        doc="the layers that the stirring acts in, as 2 or 1:2. The default is 1, the top one",
        needs="stirring",
    )
    tracer_layers: tuple[int, ...] | None = declare_some_layers(
        Role.TRACERS, doc="the layers that the tracers are put in, as 1 or 1:2 (default: all)"
    )

    # This is no parameter. It counts the stirred runs that the start goes back to, so that each gets a new force.
    stirring_generation: int = 0
    # Nor is this. It says that f is not positive throughout, as far as that is known yet.
    f_vanishes: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        if self.tau_end and self.t_end:
            say_the_same = not isinstance(self.t_end, InSI) and math.isclose(self.tau(self.t_end), self.tau_end)
            if not say_the_same:
                raise InputError("give tau_end or t_end, not both.")
        if self.time_index == "all":
            raise InputError("time_index: a run starts from one record, not from all.")
        super().__post_init__()

    @property
    def width(self) -> float | None:
        """The length of a row in metres, if the parameters give it: the box's width, or the equator."""
        if self.is_on_sphere:
            return 2 * math.pi * self.radius if self.radius else None
        return self.length[0] if self.length else None

    @property
    def is_forced(self) -> bool:
        return any(getattr(self, parameter.name) for parameter in self.parameters() if parameter.is_forcing)

    @property
    def rim_edges(self) -> str:
        return self.sponge_edges or "none"

    @property
    def damping_rule(self) -> str:
        """How the finest scales are damped: as the "flow" has it, in a fixed "time", or by the "hyperviscosity"."""
        if self.damping_time:
            return "time"
        follows = self.damping_factor is not None and not self.hyperviscosity
        return "flow" if follows else "hyperviscosity"

    @property
    def strength_of_damping(self) -> float:
        """The number to which the damping is proportional under its rule."""
        if self.damping_time:
            return 1 / self.damping_time
        return self.damping_factor or self.hyperviscosity

    @property
    def order_of_damping(self) -> int:
        """The power of k in its rate."""
        return 6 if self.damping_rule == "hyperviscosity" else self.damping_order or 8

    @property
    def has_slow_time(self) -> bool:
        """Whether τ means anything. It counts inertial periods, so it does not where f gives no scale."""
        return self.f != 0 and self.omega != 0

    @property
    def lack_of_rotation(self) -> str:
        """The setting for which there is no slow time, in words."""
        return "omega = 0" if self.is_on_sphere else "f = 0"

    @property
    def strict_tolerance(self) -> float:
        """The tolerance where a mixed run can be as strict as one in double, as in the solves for the start and T."""
        return self.tolerance if self.precision == "double" else min(self.tolerance, Config.tolerance)

    def check_combination(self) -> None:
        """Refuse parameters that do not go together.

        This is not done when a config is built, since a sweep's shared settings are only a part of a run's.
        """
        if self.rebalance and self.model == "balance":
            raise InputError("rebalance diagnoses shallow water, which model = balance leaves out.")
        if self.is_forced:
            self.check_can_be_forced()
        if self.budgets and self.model == "balance":
            raise InputError("the budgets are shallow water's, which model = balance leaves out.")
        for name, rate in RATES_NEEDED.items():
            if getattr(self, name) and getattr(self, rate) is None:
                raise InputError(f"{name} has no effect without a rate for {rate}.")
        self.check_one_f()
        if self.q_var and (self.h_var or self.u_var or self.v_var):
            raise InputError("q_var is for a start from q alone; leave out h_var, u_var and v_var.")

    def check_can_be_forced(self) -> None:
        """Refuse a forcing, unless shallow water runs alone."""
        if self.model != "sw":
            raise InputError(
                "forcing is for shallow water alone, since a balance model beside it would feel none, and the "
                "comparison would mean nothing. Add --model sw; --rebalance then shows the waves."
            )

    # τ = ε t / 4π
    def tau(self, t: float) -> float:
        """The paper's slow time, for the model time `t`."""
        return round_off(self.eps * t / (4 * math.pi))

    @property
    def end(self) -> float:
        """The end, in model time."""
        if isinstance(self.t_end, InSI):  # a sweep must know this before it reads the flow
            if self.f is None and not (self.is_on_sphere and self.g):
                raise no_scales("t_end")
            return self.t_end * self.eps * self.known_f_scale  # the unit of time is 1/(ε|f|)
        if self.t_end:
            return self.t_end
        return 4 * math.pi * (self.tau_end or 1.0) / self.eps

    @property
    def known_f_scale(self) -> float:
        """`f_scale`, as far as the parameters tell it."""
        if self.g and self.depth and self.width:
            return self.f_scale(self.depth, self.width)
        f_at_a_pole = 2 * self.omega if self.omega else None
        return abs(self.f or f_at_a_pole or _USUAL_F)

    def stated_values(self) -> dict[str, Any]:
        """The `values` that a user would recognise."""
        return self._without_scales(self.values())

    def _without_scales(self, values: dict[str, Any]) -> dict[str, Any]:
        """In layers, g and depth are only scales, which follow from the layers."""
        scales = SCALES_OF_LAYERS if self.layers else ()
        return {name: value for name, value in values.items() if name not in scales}

    def changed_values(self) -> dict[str, Any]:
        """The momentum form has other defaults for the scheme and the damping."""
        values = self._without_scales(super().changed_values())
        if self.form == "momentum":
            values.update(scheme=self.scheme, hyperviscosity=self.hyperviscosity)
            usual = {"scheme": "exponential", "damping_factor": 1}
            if self.damping_rule != "hyperviscosity":
                usual["hyperviscosity"] = 0
            values = {name: value for name, value in values.items() if value != usual.get(name)}
        return values

    def kept_controls(self) -> dict[str, Any]:
        """The controls that a run's file stores, so that a resume goes on with them."""
        return {name: getattr(self, name) for name in KEPT_CONTROLS}

    @property
    def balancing(self) -> Balancing:
        """The options of the methods that a run uses."""
        return Balancing(lam=self.lam, ramp_time=self.ramp_time, slow_ramp=self.slow_ramp)


# What follows from the declarations of a run's parameters.
_OF_A_RUN = Config.parameters()
# These may name files, or be data in memory. The start comes first, since data is numbered in this order.
FIELD_PARAMETERS = tuple(each.name for each in _OF_A_RUN if each.names_files and each.name != "initial")
DATA_PARAMETERS = ("initial", *FIELD_PARAMETERS)
NEVER_LISTED = tuple(each.name for each in _OF_A_RUN if each.is_list)
RATES = tuple(each.name for each in _OF_A_RUN if each.zero_is_none)
RATES_NEEDED = {each.name: each.needs for each in _OF_A_RUN if each.needs}
RESUME_PARAMETERS = (*ENDS, *Config.controls())
KEPT_CONTROLS = tuple(name for name in Config.controls() if name != "wall_time")  # a resume finds these in the file
# A bare number for one of the first is in model units. The others are always in SI units.
PARAMETER_DIMENSIONS = {
    each.name: each.quantity.dimension for each in _OF_A_RUN if each.quantity and not each.bare_in_si
}
PARAMETER_UNITS = {
    each.name: each.quantity.dimension.si_units for each in _OF_A_RUN if each.quantity and each.bare_in_si
}
