"""What variables, times, models and studies are called, on axes, in legends and in sentences."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..analysis.methods import MethodResult
from ..analysis.studies import Study, lam_nearest_half, model_has_lam
from ..parameters.dimensions import TIME, Dimension
from ..runtime.kernels import Array
from ..storage.in_si import in_si_units, is_in_si
from ..storage.results import Results
from ..storage.sweeps.axes import Axis
from ..storage.sweeps.manifest import Values, differing_settings
from ..variables.variable import Variable
from .clocks import si_unit_of, timekeeping_of
from .drawing.style import SHALLOW_WATER, Model
from .notation import eps_text, lam_text, precise_text, units_suffix, units_text
from .planets import symbols_on_the_sphere
from .stratification import SYMBOLS_IN_LAYERS

_MODEL_UNITS = "The values are in model units. The box is 2π wide, and the unit of length, L, is 1/k0 of the unit of x."
_WITH_SLOW_TIME = (
    "Speeds are in the unit U, the time t is in L/U, and the slow time is τ = εt/4π. The divergence δ and the "
    "ageostrophic vorticity γ are in U/L. “The paper” is Dritschel, Gottwald & Oliver (2017), whose δ and γ are 4π and "
    "16π²/ε times these."
)
_WITHOUT_SLOW_TIME = (
    "Speeds are in the unit U, in which gravity waves have the speed 1/√ε. The time t is in L/U, and the divergence δ "
    "is in U/L."
)
_MODEL_UNITS_ON_THE_SPHERE = (
    "The values are in model units. The sphere's radius is k0 times the unit of length L, and the mean depth is 1. "
    "Speeds are in the unit U, in which gravity waves have the speed 1/√ε, and the time t is in L/U."
)
MODEL_UNITS_IN_LAYERS = (
    "In layers, the unit of depth is that of them all, and each vertical mode has gravity waves of its own speed."
)
_ROTATION_IN_MODEL_UNITS = "f is in units of its size at the poles, which is U/(εL). The slow time is τ = εt/4π."
SIDE_NAMES = {"sw": "shallow water", "balance": "balance model", "transformed": "balance model, transformed"}
# The value of each of these is a word that needs no name before it, such as "exponential".
_SELF_EXPLAINING_SETTINGS = ("scheme", "balance_model", "initial")


def model_units_note(*, has_slow_time: bool) -> str:
    return f"{_MODEL_UNITS} {_WITH_SLOW_TIME if has_slow_time else _WITHOUT_SLOW_TIME}"


def large_scales_note(run: Results | None) -> str:
    """What counts as the large scales of an error, in runs like this one."""
    if run is None or not run.is_on_sphere:
        return "An error's large scales are its wavenumbers up to 2 k0. The random start has its eddies at k0."
    note = f"An error's large scales are its degrees up to 2 k0 = {2 * run.attrs['k0']:.4g}."
    return f"{note} The random start has its eddies at k0." if run.config.initial == "random" else note


def units_note(run: Results) -> str:
    """What the values of one run are counted in."""
    if run.is_on_sphere:
        note = f"{symbols_on_the_sphere(run)} {_units_on_the_sphere(run)}"
    else:
        note = si_units_note(run) if is_in_si(run) else model_units_note(has_slow_time=run.config.has_slow_time)
    if not run.has_layers:
        return note
    return f"{note} {SYMBOLS_IN_LAYERS}" if is_in_si(run) else f"{note} {MODEL_UNITS_IN_LAYERS} {SYMBOLS_IN_LAYERS}"


def model_units_note_on_the_sphere(run: Results) -> str:
    """For values in model units, even if the run has SI units too."""
    return f"{symbols_on_the_sphere(run)} {_model_units_on_the_sphere(run)}"


def _model_units_on_the_sphere(run: Results) -> str:
    return f"{_MODEL_UNITS_ON_THE_SPHERE} {_ROTATION_IN_MODEL_UNITS if run.config.has_slow_time else ''}".rstrip()


def _units_on_the_sphere(run: Results) -> str:
    if not is_in_si(run):
        return _model_units_on_the_sphere(run)
    return (
        f"H = {run.frame.scales.depth:.6g} m is the {_depth_name(run)} of {run.path.name}. Its figures are in SI "
        f"units. Settings such as t_end are listed in {_model_units_in_si(run)}."
    )


def _model_units_in_si(run: Results) -> str:
    scales = run.frame.scales
    unit = si_unit_of([run])
    return (
        f"model units, which have the length L = {_length_text(scales.length, run)}, the speed "
        f"U = {scales.speed:.4g} m/s and the time L/U = {scales.size_of(TIME) / unit.seconds:.4g} {unit.name}"
    )


def si_units_note(run: Results) -> str:
    """What `model_units_note` is for a run that is shown in SI units."""
    scales = run.frame.scales
    return (
        f"{run.path.name} is shown in SI units, on its input's own coordinates. H = {scales.depth:.4g} m is its "
        f"{_depth_name(run)}, and the wavenumber k counts the waves across its width of "
        f"{_length_text(scales.box_width, run)}. Its settings are listed in {_model_units_in_si(run)}."
    )


def _depth_name(file: Results) -> str:
    return "whole depth" if file.has_layers else "mean depth"


def _length_text(metres: float, run: Results) -> str:
    """In km, unless the run's whole box is narrower than that."""
    return f"{metres / 1e3:.4g} km" if run.frame.scales.box_width >= 1e3 else f"{metres:.4g} m"


def dimension_suffix(dimension: Dimension, run: Results | None = None) -> str:
    """The end of a label in model units, such as " [U/L]", which is empty for q and h; or in a `run`'s SI units."""
    if run and is_in_si(run):
        return units_suffix(dimension.si_units)
    return f" [{dimension.model_units}]" if dimension.model_units else ""


def file_units_suffix(file: Results, name: str) -> str:
    """The end of a label with the units that the file states for the variable `name`."""
    return units_suffix(file.labels[name]["units"])


def symbol_with_units(subject: Variable, run: Results | None = None) -> str:
    """Such as "δ [U/L]"."""
    return subject.symbol + dimension_suffix(subject.dimension, run)


def error_label(subject: Variable, run: Results | None = None) -> str:
    return f"rms error of {symbol_with_units(subject, run)}"


class KindOfError(NamedTuple):
    """The variable `name` is the whole of an error or its large-scale part. The rest says how its curve is shown."""

    name: str
    label: str
    linestyle: str


def kinds_of_error(subject: Variable, among: Container[str]) -> list[KindOfError]:
    """Those of the two kinds that are `among` the names of some variables."""
    kinds = [
        KindOfError(f"error_{subject.name}", "whole error", "-"),
        KindOfError(f"large_scale_error_{subject.name}", "its large scales", "--"),
    ]
    return [kind for kind in kinds if kind.name in among]


def power_label(subject: Variable, run: Results | None = None) -> str:
    return f"power of {subject.symbol}{dimension_suffix(subject.dimension**2, run)}"


def difference_symbol(subject: Variable, subscript: str = "") -> str:
    """Shallow water less the transformed balance model, such as "δ − T[δ]"."""
    symbol = subject.symbol + subscript
    return f"{symbol} − T[{symbol}]"


class Clock(NamedTuple):
    """The times of a run's outputs, for an axis with this `label`."""

    label: str
    times: Array


def clock_of(run: Results) -> Clock:
    timekeeping = timekeeping_of([run])
    return Clock(timekeeping.label, timekeeping.times(run))


def clock_of_balance_file(file: Results) -> Clock:
    """The times of the records, as the input had them. Those of a run in SI units are counted as the run's are."""
    if is_in_si(file):
        return clock_of(file)
    return Clock(file.labels["time"]["long_name"] + file_units_suffix(file, "time"), file.series["time"])


def output_label(run: Results, output: int) -> str:
    """The time of one output, such as "τ = 0.1" or "day 2.5"."""
    timekeeping = timekeeping_of([run])
    return timekeeping.short_text(timekeeping.times(run)[output])


def time_label(study: Study, output: int) -> str:
    """The time of one output, in whichever of τ, the days and t all the study's runs share."""
    if study.counts_in_tau:
        return output_label(study.longest_run, output)
    if study.counts_in_days:
        return output_label(in_si_units(study.longest_run), output)
    return f"t = {study.longest_run.series['time'][output]:.4g}"


def model_of(settings: Mapping[str, Any], lam: float) -> Model:
    """What the palette knows the balance model by. If shallow water ran alone, it is that."""
    if model_has_lam(settings):
        return float(lam)
    return SHALLOW_WATER if settings.get("model") == "sw" else str(settings["balance_model"])


def model_of_side(run: Results, side: str) -> Model:
    return SHALLOW_WATER if side == "sw" else model_of(run.attrs, run.attrs["lam"])


def model_of_curve(study: Study, lam: float) -> Model:
    """The same for a study's runs with one λ. If only their start has a λ, that must still tell them apart."""
    model = model_of(study.settings, lam)
    is_only_curve = model_has_lam(study.settings) or lam == lam_nearest_half(study.lam_values())
    return model if is_only_curve else f"{model}, start from {lam}"


def model_of_method(result: MethodResult) -> Model:
    """A balancing method has the look of the model that is built on it."""
    return float(result.file.attrs["lam"]) if result.method == "glsg" else result.method


def lam_label(study: Study, lam: float) -> str:
    """The name of a study's runs with this λ. Unless the model is GLSG, λ only sets the start, and may go unsaid."""
    if model_has_lam(study.settings):
        return f"λ = {lam_text(lam)}"
    model = "shallow water" if study.settings.get("model") == "sw" else str(study.settings["balance_model"])
    starts_from_file = "initial_sha256" in study.settings
    has_unusual_start = lam != 0.5 and not starts_from_file
    if has_unusual_start or len(study.lam_values()) > 1:
        return f"{model}, start from λ = {lam_text(lam)}"
    return model


def distinguishing_labels(all_settings: Sequence[Values], *, brief: bool) -> list[str]:
    """For each set of settings, those in which it differs from the others, as "n = 64, scheme = slow".

    With `brief`, a value that explains itself stands alone, as in "n = 64, slow".
    """
    names = differing_settings(all_settings)
    labels = []
    for settings in all_settings:
        parts = []
        for name in names:
            value = settings.get(name, "–")
            stands_alone = brief and name in _SELF_EXPLAINING_SETTINGS
            parts.append(str(value) if stands_alone else f"{name} = {value}")
        labels.append(", ".join(parts))
    return labels


def place_text(axis: Axis, place: Any) -> str:
    """A place on the axis of a sweep, without its unit."""
    if axis.name == "eps":
        return eps_text(place)
    return precise_text(place) if isinstance(place, float) else str(place)


def settings_text(places: Iterable[tuple[Axis, Any]]) -> str:
    """Places on some axes of a sweep, such as "drag = 10⁻⁶ s⁻¹, scheme = slow"."""
    texts = []
    for axis, place in places:
        units = "" if axis.units in (None, "1") or place == 0 else f" {units_text(str(axis.units))}"
        texts.append(f"{axis.name} = {place_text(axis, place)}{units}")
    return ", ".join(texts)
