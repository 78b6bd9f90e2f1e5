"""The table of the variables that a run file can hold. `RUN`, at the end, puts its sections together."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..parameters.constants import COMPARED
from ..parameters.dimensions import (
    DEPTH,
    ENERGY,
    ENSTROPHY,
    LENGTH,
    POSITION,
    POTENTIAL_VORTICITY,
    RATE,
    SPEED,
    TIME,
    TRACER,
)
from ..parameters.shapes import MAX_TRACERS
from .axes import INPUT_AXES, ON_SPHERE
from .flow import DELTA, FLOW, GAMMA, LAYER, SHELL, TERRAIN, VERTICAL_MODE, H, Q, U
from .layers import IMBALANCE_BY_MODE, of_the_stratification
from .variable import GLOBAL_MAP, MAP, Mirror, Section, Variable, VariableTable, on_map

# A run has two models. Its third side is the balance model's state in shallow-water variables, T[a].
SIDES = {"sw": "shallow-water", "balance": "balance-model", "transformed": "transformed balance-model"}
MODEL_SIDES = ("sw", "balance")
OWNERS = {"sw": "sw", "balance": "balance", "transformed": "balance"}  # the model from which each side's flow comes

SERIES = ("time",)  # one number at each output
SPECTRUM = ("time", "k")
FIELD = ("time", *MAP)

COMPARED_VARIABLES = tuple(FLOW[name] for name in COMPARED)
SPECTRA_OF = {"sw": COMPARED_VARIABLES, "balance": (Q, H, U), "transformed": COMPARED_VARIABLES}
PROBED = (H, DELTA)
INVARIANTS = {"energy": "energy", "enstrophy": "potential enstrophy"}
BUDGET_TERMS = ("input", "drag", "relaxation", "hyperviscosity", "mean_q")
TERMS_OF_THE_MOMENTUM_FORM = ("viscosity", "sponge")  # which the paper's form lacks
_INVARIANT_DIMENSIONS = {"energy": ENERGY, "enstrophy": ENSTROPHY}
_BALANCE_TERM_COUNTS = {DELTA: 5, GAMMA: 8}  # on the right of each equation in equations/glsg_terms.py


def main_side(model: str) -> str:
    """The side that stands for a run with this value of the parameter `model`: shallow water, if that runs."""
    return "balance" if model == "balance" else "sw"


def _size_of(subject: Variable, name: str, description: str, side: str | None = None) -> Variable:
    """A number at each output that has the unit of `subject` and no sign, such as its rms."""
    return Variable(name, SERIES, description, subject.dimension, side=side, subject=subject)


def _spectrum_of(subject: Variable, name: str, description: str, side: str | None = None) -> Variable:
    """A power spectrum at each output, which has the square of the unit of `subject`."""
    return Variable(name, SPECTRUM, description, subject.dimension**2, side=side, subject=subject)


def _values_of(subject: Variable, name: str, dims: tuple[str, ...], side: str) -> Variable:
    """`subject` itself, as one side has it."""
    description = f"{SIDES[side]} {subject.description}"
    return replace(subject, name=name, dims=dims, description=description, side=side, subject=subject, is_by_layer=True)


def _noting_its_unit(variable: Variable) -> Variable:
    """The same variable, with a long_name that ends in the unit of its subject."""
    assert variable.subject
    return replace(variable, unit_note=variable.subject.unit_note)


def _clock(name: str, side: str | None = None) -> Variable:
    # It has no attribute axis = T, which CF allows only with a date.
    return Variable(name, (name,), "model time", TIME, unit_note="in L/U", symbol="t", side=side)


def _coordinates() -> Iterator[Variable]:
    yield _clock("time")
    yield Variable("tau", SERIES, "slow time, eps t/(4 pi)", symbol="τ")
    yield Variable(
        "x", ("x",), "x", POSITION, Mirror.X_COMPONENT, unit_note="in a box 2 pi wide", datum="x", attrs={"axis": "X"}
    )
    yield Variable(
        "y", ("y",), "y", POSITION, Mirror.Y_COMPONENT, unit_note="in the unit of x", datum="y", attrs={"axis": "Y"}
    )
    yield SHELL


def _of_the_sphere() -> Iterator[Variable]:
    for name, axis in zip(ON_SPHERE, "XY", strict=True):
        cf_attrs = {key: ON_SPHERE[name][key] for key in ("standard_name", "units")}
        yield Variable(name, (name,), name, attrs={**cf_attrs, "axis": axis})
        yield Variable(f"probe_{name}", ("probe",), f"{name} of the probe", attrs=cf_attrs)
    yield Variable("area_weight", ("latitude",), "share of the sphere's area that a latitude has in a mean")
    description = "shallow-water angular momentum about the axis, mean(h r (u + omega r)) with r = radius cos(latitude)"
    yield Variable("sw_angular_momentum", SERIES, description, DEPTH * SPEED * LENGTH, side="sw")


def _of_layers() -> Iterator[Variable]:
    by_layer = ("time", LAYER.name)
    yield from of_the_stratification()
    for side in MODEL_SIDES:
        whose = SIDES[side]
        of_a_mode = f"{whose} energy of the vertical mode, as in a weak flow"
        yield Variable(f"{side}_kinetic_energy", by_layer, f"{whose} kinetic energy of the layer", ENERGY, side=side)
        yield Variable(f"{side}_potential_energy", SERIES, f"{whose} available potential energy", ENERGY, side=side)
        yield Variable(f"{side}_mode_energy", ("time", VERTICAL_MODE.name), of_a_mode, ENERGY, side=side)
        for end in ("least", "greatest"):
            description = f"{whose} {end} q in the layer, times the sign of f"
            yield Variable(f"{side}_{end}_q", by_layer, description, POTENTIAL_VORTICITY, side=side)
    for subject in COMPARED_VARIABLES:
        description = f"rms error of the {subject.description} in the layer"
        yield replace(_noting_its_unit(_size_of(subject, f"layer_error_{subject.name}", description)), dims=by_layer)
    yield IMBALANCE_BY_MODE
    yield Variable("budget_energy_conversion", SERIES, "potential energy that has become kinetic energy", ENERGY)


def _fields() -> Iterator[Variable]:
    for side in SIDES:
        for subject in FLOW.values():
            yield _values_of(subject, f"{side}_{subject.name}", FIELD, side)


def mean_name(field: str) -> str:
    """The name of the time mean of a field, such as mean_sw_h for sw_h."""
    return f"mean_{field}"


def _means() -> Iterator[Variable]:
    for field in _fields():
        description = f"time mean of the {field.description}"
        yield replace(field, name=mean_name(field.name), description=description, attrs={"cell_methods": "time: mean"})


def fields_of_models(names: Iterable[str], model: str) -> list[str]:
    """Those of the fields `names` that the `model` "sw" or "balance" has. With "both", that is all of them."""
    return [name for name in names if model in ("both", OWNERS[str(RUN[name].side)])]


def _errors() -> Iterator[Variable]:
    for subject in COMPARED_VARIABLES:
        what = f"error of the {subject.description}"
        yield _noting_its_unit(_size_of(subject, f"error_{subject.name}", f"rms {what}"))
        yield _noting_its_unit(_size_of(subject, f"max_error_{subject.name}", f"largest {what}"))


def _large_scale_errors() -> Iterator[Variable]:
    for subject in COMPARED_VARIABLES:
        description = f"rms error of the {subject.description} in the shells k <= 2 k0"
        yield _noting_its_unit(_size_of(subject, f"large_scale_error_{subject.name}", description))


def _invariants_and_motion() -> Iterator[Variable]:
    for side in MODEL_SIDES:
        whose = SIDES[side]
        yield Variable(f"{side}_mass", SERIES, f"{whose} mass, mean(h)", DEPTH, side=side, is_by_layer=True)
        yield Variable(f"{side}_energy", SERIES, f"{whose} energy, as a mean over the box", ENERGY, side=side)
        yield Variable(f"{side}_enstrophy", SERIES, f"{whose} potential enstrophy, mean(h q^2)/2", ENSTROPHY, side=side)
        yield Variable(f"{side}_q_change", SERIES, f"{whose} rms(q - q at t = 0)", POTENTIAL_VORTICITY, side=side)
        yield Variable(f"{side}_max_speed", SERIES, f"{whose} largest speed", SPEED, unit_note="in U", side=side)
        yield Variable(f"{side}_mean_flow", SERIES, f"{whose} |mean(u)|", SPEED, unit_note="in U", side=side)


def _strengths() -> Iterator[Variable]:
    for side in MODEL_SIDES:
        whose = SIDES[side]
        yield Variable(f"{side}_rossby_number", SERIES, f"{whose} Rossby number, rms(vorticity)/rms(f)", side=side)
        yield Variable(f"{side}_froude_number", SERIES, f"{whose} Froude number, rms(speed)/sqrt(g H)", side=side)


def _shifts() -> Iterator[Variable]:
    for subject in (Q, H):
        name = subject.name
        yield _size_of(subject, f"shift_{name}", f"rms(T[{name}] - {name})")
        yield _size_of(subject, f"max_shift_{name}", f"max|T[{name}] - {name}|")


def _wave_losses() -> Iterator[Variable]:
    yield Variable("wave_cutoff", SERIES, "wavenumber from which the steps have halved free waves")
    yield Variable("wave_survival", SERIES, "share of the start's free waves that the steps left")


def _signs() -> Iterator[Variable]:
    for side in MODEL_SIDES:
        whose = SIDES[side]
        pile_up = f"share of the {whose} squared gradients that the finest scales have gained"
        overshoot = f"how far the {whose} q has left its first range, over that range"
        loss = f"share of the first {whose} energy that the damping of the finest scales has taken"
        yield Variable(f"{side}_pile_up", SERIES, pile_up, side=side)
        yield Variable(f"{side}_q_overshoot", SERIES, overshoot, side=side)
        yield Variable(f"{side}_energy_loss", SERIES, loss, side=side)
    yield Variable("sw_energy_rise", SERIES, "rise of the shallow-water energy, over its first value", side="sw")
    yield Variable("wave_error", SERIES, "error of the steps in the free waves, over the rms velocity or height")
    yield Variable("wave_error_delta", SERIES, "error of the steps in the free waves, over the rms divergence")


def _spectra() -> Iterator[Variable]:
    for side, subjects in SPECTRA_OF.items():
        for subject in subjects:
            what = "the velocity vector" if subject is U else subject.name
            description = f"{SIDES[side]} power spectrum of {what}"
            yield _spectrum_of(subject, f"spectrum_{side}_{subject.name}", description, side)
    for subject in COMPARED_VARIABLES:
        yield _spectrum_of(subject, f"spectrum_error_{subject.name}", f"power spectrum of the error of {subject.name}")


def _balance_terms() -> Iterator[Variable]:
    for subject, count in _BALANCE_TERM_COUNTS.items():
        equation = f"the balance relation for {subject.name}"
        yield _spectrum_of(subject, f"spectrum_{subject.name}_lhs", f"power spectrum of the left side of {equation}")
        for term in range(1, count + 1):
            description = f"power spectrum of term {term} of {equation}"
            yield _spectrum_of(subject, f"spectrum_{subject.name}_term_{term}", description)


def _imbalances() -> Iterator[Variable]:
    yield Variable("imbalance", SERIES, "shallow water's rms(imbalanced velocity)/rms(velocity)")
    yield Variable("height_imbalance", SERIES, "shallow water's rms(imbalanced height anomaly)/rms(height anomaly)")
    yield _spectrum_of(U, "spectrum_imbalance_u", "spectrum of the imbalanced velocity")
    yield _spectrum_of(H, "spectrum_imbalance_h", "spectrum of the imbalanced height anomaly")
    for subject in COMPARED_VARIABLES:
        what = subject.description
        yield _noting_its_unit(_size_of(subject, f"waves_{subject.name}", f"rms imbalanced {what}"))
        yield _noting_its_unit(_size_of(subject, f"drift_{subject.name}", f"rms error against the balanced {what}"))


def _probes() -> Iterator[Variable]:
    yield Variable("probe", ("probe",), "number of the probe")
    yield Variable("probe_x", ("probe",), "x of the probe", POSITION, Mirror.X_COMPONENT, datum="x")
    yield Variable("probe_y", ("probe",), "y of the probe", POSITION, Mirror.Y_COMPONENT, datum="y")
    for side in MODEL_SIDES:
        clock = _clock(f"probe_{side}_time", side)
        yield clock
        for subject in PROBED:
            yield _values_of(subject, f"probe_{side}_{subject.name}", (clock.name, "probe"), side)


def tracer_variables(number: int) -> Iterator[Variable]:
    """The variables of the tracer with this number, which counts from 0."""
    for side in MODEL_SIDES:
        name = f"{side}_tracer_{number}"
        whose = SIDES[side]
        yield Variable(name, FIELD, f"{whose} tracer", TRACER, symbol="c", side=side, tracer=number, is_by_layer=True)
        yield Variable(f"{name}_mass", SERIES, f"{whose} mean(h c)", DEPTH * TRACER, side=side, tracer=number)
        yield Variable(f"{name}_square", SERIES, f"{whose} mean(h c^2)", DEPTH * TRACER**2, side=side, tracer=number)


def tracer_units_attr(number: int) -> str:
    """The attribute of a run file that has the units of the tracer with this number, if its own file gave any."""
    return f"tracer_{number}_units"


def _tracers() -> Iterator[Variable]:
    for number in range(MAX_TRACERS):
        yield from tracer_variables(number)


def _budgets() -> Iterator[Variable]:
    for name, what in INVARIANTS.items():
        dimension = _INVARIANT_DIMENSIONS[name]
        for term in (*BUDGET_TERMS, *TERMS_OF_THE_MOMENTUM_FORM):
            yield Variable(f"budget_{name}_{term}", SERIES, f"{what} gained by {term}", dimension)
        otherwise = f"{what} gained in other ways: the step and the filter"
        yield Variable(f"budget_{name}_residual", SERIES, otherwise, dimension)
        yield Variable(f"flux_{name}", SPECTRUM, f"flux of {what} to wavenumbers above k", dimension * RATE)


def _health_records() -> Iterator[Variable]:
    for side in MODEL_SIDES:
        clock = _clock(f"{side}_monitor_time", side)
        yield clock
        yield Variable(f"{side}_monitor_dt", clock.dims, "time step", TIME, unit_note="in L/U", side=side)
        yield Variable(f"{side}_monitor_cfl", clock.dims, "CFL number, max|u| dt/dx", side=side)
        yield Variable(f"{side}_monitor_min_h", clock.dims, "least height", DEPTH, side=side)
        yield Variable(f"{side}_monitor_iterations", clock.dims, "solver iterations in the step", side=side)


# CF asks that the bounds of a coordinate have its own description and units.
TIME_BOUNDS = replace(_clock("time"), name="time_bounds", dims=("time", "bnds"))

FIELDS = Section(
    "Fields", "A run stores those that its parameter `fields` names. `all` leaves out the vorticity.", _fields()
)
MEANS = Section(
    "Time means",
    "With `averages`. Each record is the mean since the output before it, and that at t = 0 is the start.",
    _means(),
)
ERRORS = Section(
    "Errors",
    "The error of a is a_sw − T[a], where T takes the balance model's state to shallow-water variables.",
    _errors(),
)
LARGE_SCALE_ERRORS = Section(
    "Large-scale errors",
    "These are the parts of the errors that converge as the grid is refined, even once the flow has filaments. The "
    "file does not store them: `open_results` works them out from `spectrum_error_*`, if the file has those.",
    _large_scale_errors(),
)
SIGNS = Section(
    "Signs of numerical trouble",
    "Each is the worst value so far. [The checks](../explanation/trust.md#how-a-run-checks-its-flow) say how they are "
    "defined, and give their limits. An energy counts from the fluid at rest. A run with forcing, a viscosity or a "
    "sponge has none of those of q and the energy, and `slow` has no errors of waves.",
    _signs(),
)
BALANCE_TERMS = Section(
    "Terms of the balance relation",
    "These are the GLSG model's, over a flat bottom. In a file, the `long_name` of each is the formula of its term.",
    _balance_terms(),
)
PROBES = Section("Probes", "With `probes`. They are kept at every step, up to the last checkpoint.", _probes())
TRACERS = Section(
    "Tracers",
    "With `tracers`. Further tracers have the numbers 1, 2 and so on. A tracer c keeps the unit that it was given in.",
    _tracers(),
)

SPHERE = Section(
    "On the sphere",
    "There `latitude` and `longitude` take the place of `y` and `x` in every field, and `k` is the degree l. The "
    "latitudes are Gaussian, so take a mean with `area_weight`, which adds up to 1. There is no `sw_mean_flow`.",
    _of_the_sphere(),
)

LAYERS = Section(
    "In layers",
    "There the fields, their means, the probes and `*_mass` gain the dimension `layer`, after the time. Energies count "
    "from the fluid at rest, and add up over the layers. In an rms or a spectrum each layer counts by its depth at "
    "rest, and in the enstrophy by the square of that. The conversion is no gain of energy, and so is no term of the "
    "budget's sum. It comes with the budgets, and `imbalance_by_mode` with `rebalance`.",
    _of_layers(),
)

RUN = VariableTable(
    Section("Coordinates", "`x` spans [0, 2π), and the model's derivative is (1/k0) ∂/∂x.", _coordinates()),
    Section(
        "The input's coordinates",
        "Of a start in physical units. `open_results` hides them, and with `physical` gives them as `x` and `y`.",
        INPUT_AXES.values(),
    ),
    SPHERE,
    LAYERS,
    FIELDS,
    MEANS,
    Section(
        "Time bounds",
        "With `averages`. They are the first and the last time of each mean, as the CF conventions have them.",
        [TIME_BOUNDS],
    ),
    ERRORS,
    LARGE_SCALE_ERRORS,
    Section("Invariants and motion", "Each model has these.", _invariants_and_motion()),
    Section(
        "Rossby and Froude numbers",
        "These are shallow water's, or the balance model's if that runs alone. H is the mean depth. With no rotation "
        "the Rossby number is NaN.",
        _strengths(),
    ),
    Section("The transformation", "These say how far T moves the balance model's state.", _shifts()),
    Section(
        "Waves lost to the time steps",
        "`wave_cutoff` is the least k whose free waves the steps have halved so far: 0 for all, and `inf` for none. "
        "`wave_survival` is the share of the rms δ of the start's free waves that is left.",
        _wave_losses(),
    ),
    SIGNS,
    Section("Spectra", "Each gives the power in the shell k ± ½. The shells add up to the mean square.", _spectra()),
    BALANCE_TERMS,
    Section(
        "Waves and slow drift",
        "With `rebalance`. The waves are shallow water less its balanced part, and the drift is that part less T[a]. "
        "All are NaN where the method failed.",
        _imbalances(),
    ),
    PROBES,
    Section("Terrain", "With `topography`, `coriolis`, `beta` or `f` = 0, and on the sphere.", TERRAIN),
    TRACERS,
    Section(
        "Budgets",
        "With forcing or `budgets`. Each budget is the gain since t = 0. `hyperviscosity` stands for the damping of "
        "the finest scales by any rule. Only the momentum form has `viscosity` and `sponge`.",
        _budgets(),
    ),
    Section("Health records", "They are kept every `monitor_every` steps.", _health_records()),
)


@functools.cache
def run_table(*, on_sphere: bool, in_layers: bool) -> VariableTable:
    """What a file on that geometry can hold, with or without layers. Any other variable in it is a user's."""
    variables = [variable.in_layers() if in_layers else variable for variable in RUN.values()]
    lacking = [] if in_layers else [variable.name for variable in LAYERS.variables]
    if on_sphere:
        variables = [replace(variable, dims=on_map(variable.dims, GLOBAL_MAP)) for variable in variables]
        lacking += ["x", "y", "probe_x", "probe_y"]
    else:
        lacking += [variable.name for variable in SPHERE.variables]
    return VariableTable(Section("", "", variables)).without(lacking)
