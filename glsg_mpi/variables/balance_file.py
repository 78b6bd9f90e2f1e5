"""The table of the variables that a balance file can hold. `BALANCE`, at the end, puts its sections together.

The dimensions here are those of one method on one record. A file puts `time` before them if all records were asked
for, and then `balance` if there are several methods. In layers, the fields have `layer` after those.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..parameters.dimensions import DEPTH, ENERGY, LENGTH, RATE, SPEED
from .flow import HEIGHT_ANOMALY, SHELL, TERRAIN, VERTICAL_MODE, H, U, V
from .layers import IMBALANCE_BY_MODE, of_the_stratification
from .variable import MAP, Section, Variable, VariableTable

# The bits of the variable `flags`.
FLAGS = {
    "near_edge": 1,
    "near_coast": 2,
    "limiter": 4,
    "not_converged": 8,
    "land": 16,
    "near_equator_or_pole": 32,
    "no_slope": 64,
}


def flags_variable(bits: dict[str, int], dtype: type) -> Variable:
    """The variable `flags` with these `bits`, described as CF asks."""
    attrs = {
        "standard_name": "status_flag",
        "flag_masks": np.array(list(bits.values()), dtype),
        "flag_meanings": " ".join(bits),
    }
    return Variable("flags", MAP, "why a value is doubtful or missing", dtype=dtype, attrs=attrs)


def _part_of(subject: Variable, name: str, adjective: str, **standard_names: str) -> Variable:
    """A field that lies where `subject` does, and has the user's units for it."""
    description = f"{adjective} {subject.description}"
    part = replace(subject, name=name, description=description, unit_note="", standard_names=standard_names)
    return replace(part, subject=subject, is_by_layer=True)


def _spectrum_of(subject: Variable, name: str, description: str) -> Variable:
    """A power spectrum, in the square of the user's units for `subject`."""
    dimension = subject.dimension**2
    return Variable(name, ("k",), description, dimension, subject=subject, units_like=subject.units_like, units_power=2)


def _parts() -> Iterator[Variable]:
    yield _part_of(H, "balanced_h", "balanced")
    yield _part_of(U, "balanced_u", "balanced", sea="eastward_sea_water_velocity", air="eastward_wind")
    yield _part_of(V, "balanced_v", "balanced", sea="northward_sea_water_velocity", air="northward_wind")
    yield replace(_part_of(H, "imbalance_h", "imbalanced"), datum=None)  # it is a difference of two heights
    yield _part_of(U, "imbalance_u", "imbalanced")
    yield _part_of(V, "imbalance_v", "imbalanced")


def _measures() -> Iterator[Variable]:
    yield Variable("imbalance", (), "rms(imbalanced velocity)/rms(velocity)")
    yield Variable("height_imbalance", (), "rms(imbalanced height)/rms(height anomaly)")
    yield Variable("iterations", (), "iterations of the method")
    yield Variable("residual", (), "last correction, relative to the flow")
    yield Variable("seconds", (), "wall time of the method, in seconds", attrs={"units": "s"})


def _spectra() -> Iterator[Variable]:
    for part in ("balanced", "imbalance"):
        yield _spectrum_of(HEIGHT_ANOMALY, f"spectrum_{part}_h", f"spectrum of the {part} height anomaly")
        yield _spectrum_of(U, f"spectrum_{part}_u", f"spectrum of the {part} velocity")


def _geostrophy() -> Iterator[Variable]:
    for subject, direction in ((U, "eastward"), (V, "northward")):
        current = f"surface_geostrophic_{direction}_sea_water_velocity"
        wind = f"geostrophic_{direction}_wind"
        yield _part_of(subject, f"geostrophic_{subject.name}", "geostrophic", sea=current, air=wind)
    yield Variable("correction", (), "rms(balanced velocity - geostrophic velocity)/rms(geostrophic velocity)")


def _of_open_edges() -> Iterator[Variable]:
    yield Variable("rossby_number", MAP, "balanced vorticity over f")
    yield Variable("divergence", MAP, "balanced divergence", RATE, symbol="δ")
    yield flags_variable(FLAGS, np.int8)
    seam = "rms difference of the velocity between overlapping windows, over the rms speed there"
    yield Variable("seam", (), seam)
    yield Variable("unflagged_seam", (), f"{seam}, at points with no flag")
    yield Variable("windows", (), "windows with sea in them")
    yield Variable("failed_windows", (), "windows that did not converge")


def _terrain() -> list[Variable]:
    return [replace(variable, unit_note="") for variable in TERRAIN]


def _unresolved() -> Iterator[Variable]:
    yield replace(_part_of(H, "unresolved_h", "unresolved"), datum=None)
    yield _part_of(U, "unresolved_u", "unresolved")
    yield _part_of(V, "unresolved_v", "unresolved")
    yield Variable("unresolved", (), "rms(unresolved velocity)/rms(velocity)")
    yield Variable("height_unresolved", (), "rms(unresolved height)/rms(height anomaly)")


def _of_the_layer() -> Iterator[Variable]:
    for name, symbol, standard_name in (
        ("stream_function", "ψ", "atmosphere_horizontal_streamfunction"),
        ("velocity_potential", "χ", "atmosphere_horizontal_velocity_potential"),
    ):
        description = f"{name.replace('_', ' ')} of the given velocity"
        yield Variable(name, MAP, description, SPEED * LENGTH, symbol=symbol, standard_names={"air": standard_name})
    yield Variable("mean_depth", (), "mean depth of the layer", DEPTH)


ZONAL_WAVENUMBER = Variable("zonal_wavenumber", ("zonal_wavenumber",), "waves round a latitude", symbol="m")
_KINDS_OF_WAVE = {
    "rossby": "Rossby waves",
    "mixed": "mixed Rossby-gravity waves",
    "kelvin": "Kelvin waves",
    "eastward_gravity": "eastward gravity waves",
    "westward_gravity": "westward gravity waves",
}


def _waves() -> Iterator[Variable]:
    yield ZONAL_WAVENUMBER
    for kind, words in _KINDS_OF_WAVE.items():
        yield Variable(f"energy_{kind}", ZONAL_WAVENUMBER.dims, f"energy per unit mass of the {words}", ENERGY / DEPTH)
    yield replace(_part_of(H, "kelvin_h", "Kelvin waves'"), datum=None)
    yield _part_of(U, "kelvin_u", "Kelvin waves'")
    yield _part_of(V, "kelvin_v", "Kelvin waves'")


def _uncertainties() -> Iterator[Variable]:
    for subject, what in ((U, "velocity"), (H, "height")):
        description = f"zonal rms of the {what} that the next order of balance would add"
        yield Variable(f"uncertainty_{subject.name}", ("y",), description, subject.dimension, units_like=subject.name)


# It is not called method, because xarray's sel(method=…) means something else.
METHOD_AXIS = Variable("balance", ("balance",), "balancing method", dtype=str)

MEASURES = Section("Measures of the split", "Every balance file has these.", _measures())

BALANCE = VariableTable(
    Section(
        "Coordinates",
        "`x`, `y` and `time` are the input's own, and so are `longitude` and `latitude` on the sphere. "
        "On a grid that was resampled, `x` and `y` count its points, and `longitude` and `latitude`, or `plane_x` and "
        "`plane_y`, say where each lies.",
        [SHELL, METHOD_AXIS],
    ),
    Section("The two parts", "They add up to the input. From a height alone, the velocity has no imbalance.", _parts()),
    MEASURES,
    Section("Spectra", "In a periodic box. The shells add up to the mean square.", _spectra()),
    Section("Geostrophy", "From a height alone, and with open edges.", _geostrophy()),
    Section(
        "Open edges",
        "[Open edges](../how-to/open-edges.md#where-not-to-trust-it) explains the flags.",
        _of_open_edges(),
    ),
    Section("Terrain", "With `topography` or `coriolis`.", _terrain()),
)

# What a split of the whole sphere has of each map, whatever the method. So these lack the dimension `balance`.
OF_THE_GIVEN_FLOW = VariableTable(
    Section(
        "The unresolved scales",
        "They lie past the truncation, and are not waves. With the balanced part and the imbalance, they add up to the "
        "input.",
        _unresolved(),
    ),
    Section(
        "The given flow",
        "The stream function ψ and the velocity potential χ have the mean 0, and the resolved velocity is ∇^⊥ψ + ∇χ.",
        _of_the_layer(),
    ),
    Section(
        "Kinds of wave",
        "These are of the given flow's linear modes. They need a height, and the planet's own f. The energies add up "
        "to ½ mean(|u|² + g η²/H) of the resolved flow, for the surface's anomaly η and the mean depth H.",
        _waves(),
    ),
)
_OF_ANY_SPLIT = Section("", "", [METHOD_AXIS, *_parts(), *MEASURES.variables, *_terrain()])
UNCERTAINTY = Section(
    "Uncertainty",
    "[Output files](output-files.md#how-far-to-trust-a-split-of-the-globe) says what these are worth.",
    _uncertainties(),
)
GLOBAL_BALANCE = VariableTable(
    _OF_ANY_SPLIT,
    *OF_THE_GIVEN_FLOW.sections,
    UNCERTAINTY,
)

# The layers at rest and their vertical modes, which are the same for every record and method.
STRATIFICATION = {variable.name: replace(variable, unit_note="") for variable in of_the_stratification()}
WAVES_BY_MODE = replace(IMBALANCE_BY_MODE, dims=VERTICAL_MODE.dims)
IN_LAYERS = Section(
    "A split in layers",
    "The fields then have the dimension `layer`, and h is each layer's depth. The squares of `imbalance_by_mode` add "
    "up to that of `imbalance`. On the sphere, the energies of the kinds of wave are by `vertical_mode` too.",
    [*STRATIFICATION.values(), WAVES_BY_MODE],
)


@functools.cache
def balance_table(*, on_sphere: bool, in_layers: bool) -> VariableTable:
    """What a balance file can hold, in a box or a region or on the whole sphere, with or without layers."""
    table = GLOBAL_BALANCE if on_sphere else BALANCE
    if not in_layers:
        return table
    return VariableTable(Section("", "", (variable.in_layers() for variable in table.values())), IN_LAYERS)


# The stored parts of the height and of each velocity.
BALANCED = {variable: BALANCE[f"balanced_{variable.name}"] for variable in (H, U, V)}
IMBALANCED = {variable: BALANCE[f"imbalance_{variable.name}"] for variable in (H, U, V)}
GEOSTROPHIC = {variable: BALANCE[f"geostrophic_{variable.name}"] for variable in (U, V)}
UNRESOLVED = {variable: GLOBAL_BALANCE[f"unresolved_{variable.name}"] for variable in (H, U, V)}
KELVIN = {variable: GLOBAL_BALANCE[f"kelvin_{variable.name}"] for variable in (H, U, V)}
WAVE_ENERGIES = {kind: GLOBAL_BALANCE[f"energy_{kind}"] for kind in _KINDS_OF_WAVE}
