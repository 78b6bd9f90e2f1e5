"""What variables, times, models and studies are called, on axes, in legends and in sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..analysis.studies import Study, differing_settings, model_has_lam
from ..storage.results import Results
from ..storage.sweep_manifest import Values
from ..variables.dimensions import Dimension
from ..variables.variable import Variable
from .notation import lam_text, units_suffix

MODEL_UNITS_NOTE = (
    "Runs are in model units: x spans a box 2π wide, the length L is 1/k0 of that unit, speeds are in U and time t in "
    "L/U, with τ = εt/4π. δ and γ are in U/L; the dimensional ones of Dritschel, Gottwald & Oliver (2017) are 4π and "
    "16π²/ε times these."
)
# The value of each of these is a word that needs no name before it, such as "exponential".
_SELF_EXPLAINING_SETTINGS = ("scheme", "balance_model", "initial")


def model_units_suffix(dimension: Dimension) -> str:
    """The end of a label in model units, such as " [U/L]". It is empty for q and h."""
    return f" [{dimension.model_units}]" if dimension.model_units else ""


def file_units_suffix(file: Results, name: str) -> str:
    """The end of a label with the units that the file states for the variable `name`."""
    return units_suffix(file.labels[name]["units"])


def symbol_with_units(subject: Variable) -> str:
    """Such as "δ [U/L]"."""
    return subject.symbol + model_units_suffix(subject.dimension)


def error_label(subject: Variable) -> str:
    return f"rms error of {symbol_with_units(subject)}"


def power_label(subject: Variable) -> str:
    return f"power of {subject.symbol}{model_units_suffix(subject.dimension**2)}"


def difference_symbol(subject: Variable) -> str:
    """Shallow water less the transformed balance model, such as "δ − T[δ]"."""
    return f"{subject.symbol} − T[{subject.symbol}]"


def tau_label(run: Results, output: int) -> str:
    """The slow time of one output, such as "τ = 0.1"."""
    return f"τ = {run.series['tau'][output]:.4g}"


def time_label(study: Study, output: int) -> str:
    """The time of one output, in whichever of τ and t all the study's runs share."""
    if study.counts_in_tau:
        return tau_label(study.longest_run, output)
    return f"t = {study.longest_run.series['time'][output]:.4g}"


def model_name(settings: Mapping[str, Any]) -> str:
    """The balance model as a sentence names it, such as "the GLSG model"."""
    name = settings.get("balance_model", "glsg")
    return "the GLSG model" if name == "glsg" else f"the {name} model"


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
