"""The sentences that say what was run, in words that need no glossary."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..analysis.rotation import floor_of, has_vanishing_f, rotates
from ..analysis.studies import Study, is_users_own_model, model_has_lam
from ..parameters.config import Config
from ..parameters.declaration import Parameter
from ..parameters.truncations import truncation_of
from ..runtime.kernels import Array
from ..simulation.run import strength_of
from ..simulation.start import HOLDS_ATTR, what_was_made_up
from ..storage.in_si import in_si_units, is_in_si
from ..storage.results import Results
from ..variables.flow import DELTA, Q
from ..variables.variable import Variable
from .clocks import si_unit_of
from .notation import count_text, eps_text, lam_text, list_text, number_text, precise_text, range_text, units_text
from .planets import STANDARD_STARTS, WHAT_A_TRUNCATION_IS, planet_sentences
from .stratification import OVER_THE_WHOLE_DEPTH, layer_sentences

_WHAT_AN_ERROR_IS = (
    "An error is the rms difference between the balance model and shallow water, in the potential vorticity q, the "
    "divergence δ or the ageostrophic vorticity γ. This is the test of “the paper”, by Dritschel, Gottwald & Oliver "
    "(2017)."
)
_PAPER_IS_OF_THE_PLANE = "The paper made it on the plane with a constant f, and claims nothing for the sphere."
_PAPER_IS_OF_ONE_LAYER = "The paper made it for one layer, and claims nothing for several."

_STARTS = {"random": "a random flow", "jet": "a pair of jets", "vortex-pair": "a pair of vortices"}
_MOST_VALUES_LISTED = 3  # of more, only the range is given
_NEXT_TO_NOTHING = 1e-3


def balance_model_text(settings: Mapping[str, Any], lam: float) -> str:
    """Such as "Salmon's L1 model (λ = ½)" or "the quasi-geostrophic model"."""
    if is_users_own_model(settings):
        return f"your own model “{settings['balance_model']}”"
    if not model_has_lam(settings):
        return f"the {settings['balance_model']} model"
    return "Salmon's L1 model (λ = ½)" if lam == 0.5 else f"the GLSG model with λ = {lam_text(lam)}"


def studied_model_text(study: Study, lam: float) -> str:
    """The same for a study. Only its runs, and not its settings, say whether the model was a user's own."""
    settings = study.runs[0].attrs if study.runs else study.settings
    return balance_model_text(settings, lam)


def sentence(text: str) -> str:
    """The text with a capital at its start. Unlike `capitalize`, this leaves the other letters as they are."""
    return text[0].upper() + text[1:]


def what_was_run(runs: Sequence[Results]) -> Iterator[str]:
    """For one run, or for several. What they do not all share is given as a list or a range, or goes unsaid."""
    first = runs[0]
    yield f"{_models(runs)}{_where(runs)} from {_starts(runs)}, {_grids(runs)}, {_ends(runs)}{_sponge(runs)}."
    if _are_on_sphere(runs):
        yield WHAT_A_TRUNCATION_IS
        yield from planet_sentences(runs)
    yield from layer_sentences(runs)
    have_layers = any(run.has_layers for run in runs)

    eps = _values_text([eps_text(value) for value in sorted({run.attrs["eps"] for run in runs})])
    if len(runs) > 1:
        yield f"There are {count_text(len(runs), 'run')}."
    if not is_in_si(first):  # where ε only chooses the model's units
        of_waves = "scales the speeds of gravity waves" if have_layers else "gives gravity waves the speed 1/√ε"
        meaning = "is a nominal Rossby number" if first.config.has_slow_time else of_waves
        yield f"The parameter ε, which {meaning}, is {eps}."
    yield from strength_sentences([strength_of(run) for run in runs], first.config)
    lams = sorted({run.attrs["lam"] for run in runs if model_has_lam(run.attrs)})
    if len(lams) > 1:
        values = _values_text([lam_text(lam) for lam in lams])
        yield f"The parameter λ picks a balance model from the family called GLSG, and here λ = {values}."

    physics = [each.in_report for each in Config.parameters() if each.in_report and _is_used(each, runs)]
    if physics:
        yield f"The physics includes {list_text(physics)}."
    notes = (_what_was_made_up(run) for run in runs if HOLDS_ATTR in run.attrs)
    yield from filter(None, dict.fromkeys(notes))
    if any("error_q" in run.series for run in runs):
        yield _WHAT_AN_ERROR_IS
        if any(run.is_on_sphere for run in runs):
            yield _PAPER_IS_OF_THE_PLANE
        if have_layers:
            yield _PAPER_IS_OF_ONE_LAYER
    if have_layers:
        yield OVER_THE_WHOLE_DEPTH


def units_of_errors(runs: Sequence[Results]) -> Iterator[str]:
    """For a summary that gives errors in model units, which a reader of runs in SI units would not expect."""
    if not all(is_in_si(run) for run in runs):
        return
    yield "The errors are given in model units."
    factors = {(_unit_text(run, Q), _unit_text(run, DELTA)) for run in runs}
    if len(factors) == 1:
        of_q, of_delta = factors.pop()
        yield f"For SI units, multiply that of q by {of_q}, and those of δ and γ by {of_delta}."


def _unit_text(run: Results, subject: Variable) -> str:
    return f"{precise_text(run.frame.unit(subject))} {units_text(subject.dimension.si_units)}"


def what_was_compared(stored_runs: Sequence[Results]) -> list[str]:
    """What was run, for a summary of the errors of a sweep."""
    runs = [in_si_units(run) for run in stored_runs]
    have_errors = any("error_q" in run.series for run in runs)
    return [*what_was_run(runs), *(units_of_errors(runs) if have_errors else ())]


def _what_was_made_up(run: Results) -> str:
    config = replace(run.config, f_vanishes=has_vanishing_f(run))
    return what_was_made_up(config, run.attrs[HOLDS_ATTR])


def _is_used(parameter: Parameter, runs: Sequence[Results]) -> bool:
    """Whether any of the `runs` has it at a value that is neither its default nor 0."""
    if parameter.name == "coriolis" and _are_on_sphere(runs):
        runs = [run for run in runs if floor_of(run) is None]  # a floor has a sentence of its own
    values = [getattr(run.config, parameter.name) for run in runs]
    return any(value and value != parameter.default for value in values)


def strength_sentences(strengths: Sequence[tuple[Array, Array]], config: Config) -> Iterator[str]:
    """How strong the flows are that have these series of Rossby and Froude numbers, and layers like the `config`.

    Old files have empty ones, and with no rotation the Rossby numbers are NaN.
    """
    rossby = [float(value) for series, _ in strengths for value in series if not math.isnan(value)]
    froude = [float(value) for _, series in strengths for value in series]
    waves = "the second vertical mode's gravity waves" if len(config.layers or ()) > 1 else "gravity waves"
    if rossby and froude:
        yield (
            f"The flow's real Rossby number, the rms vorticity over the rms f, is {_sizes_text(rossby)}. Its Froude "
            f"number, the rms speed over that of {waves}, is {_sizes_text(froude)}."
        )
    elif froude:
        yield f"The flow's Froude number, the rms speed over that of {waves}, is {_sizes_text(froude)}."


def _sizes_text(values: Sequence[float]) -> str:
    """Their range. The least one of a flow that starts from rest is round-off, and goes unsaid."""
    is_from_rest = min(values) < _NEXT_TO_NOTHING * max(values)
    return f"up to {number_text(max(values))}" if is_from_rest else range_text(values)


def _models(runs: Sequence[Results]) -> str:
    """The opening of the first sentence, with its verb."""
    kinds = {run.attrs["model"] for run in runs}
    has_chosen_form = all(run.config.form == "momentum" for run in runs) and not _are_on_sphere(runs)
    form = " in momentum form" if has_chosen_form else ""
    if kinds == {"sw"}:
        return f"The {_rotation(runs)}shallow-water equations were solved{form}"
    names = {balance_model_text(run.attrs, run.attrs["lam"]) for run in runs if run.attrs["model"] != "sw"}
    subject = f"{sentence(min(names))} was" if len(names) == 1 else f"Each of {len(names)} balance models was"
    company = "alone" if kinds == {"balance"} else f"beside the full shallow-water equations{form}"
    comma = "" if _where(runs) else ","
    return f"{subject} run {company}{comma}"


def _are_on_sphere(runs: Sequence[Results]) -> bool:
    return all(run.is_on_sphere for run in runs)


def _where(runs: Sequence[Results]) -> str:
    """With its space. The plane alone goes unsaid."""
    if _are_on_sphere(runs):
        return " on the sphere"
    return " on the plane and on the sphere" if any(run.is_on_sphere for run in runs) else ""


def _rotation(runs: Sequence[Results]) -> str:
    """The adjective for the equations, with its space. There is none if only some of the runs rotate."""
    adjectives = {"rotating " if rotates(run) else "non-rotating " for run in runs}
    return adjectives.pop() if len(adjectives) == 1 else ""


def _sponge(runs: Sequence[Results]) -> str:
    """The end of the first sentence, if all the runs have a sponge along the same edges."""
    edges = {run.config.rim_edges for run in runs}
    if edges == {"xy"}:
        return ", with a sponge along all the edges"
    return ", with a sponge along the northern and southern edges" if edges == {"y"} else ""


def _starts(runs: Sequence[Results]) -> str:
    starts = dict.fromkeys(_start(run) for run in runs)
    return list_text(list(starts)) if len(starts) <= _MOST_VALUES_LISTED else f"{len(starts)} different flows"


def _start(run: Results) -> str:
    initial = run.config.initial
    if run.is_on_sphere and initial in STANDARD_STARTS:
        return STANDARD_STARTS[initial]
    if initial not in _STARTS:
        return f"the flow in {initial}"
    size = run.config.amplitude if run.config.froude is None else run.config.froude
    return _STARTS[initial] if size else "rest"


def _grids(runs: Sequence[Results]) -> str:
    grids = sorted({run.n for run in runs})
    points = f"{_values_text([f'{nx} × {ny}' for nx, ny in grids])} grid points"
    if not _are_on_sphere(runs):
        return f"on {points}"
    return f"at {_values_text([f'T{truncation_of(nx)}' for nx, _ in grids])} ({points})"


def _ends(runs: Sequence[Results]) -> str:
    """In the clock that all the runs share, with what that clock means."""
    has_slow_time = all(run.config.has_slow_time for run in runs)
    if all(is_in_si(run) for run in runs):
        unit = si_unit_of(runs)
        ends = sorted(run.series["time"][-1] / unit.seconds for run in runs)
        durations = list(dict.fromkeys(f"{end:.4g}" for end in ends))
        if durations == ["1"] and _are_on_sphere(runs):
            return f"for 1 {unit.name.removesuffix('s')}"
        if len(durations) == 1 or not has_slow_time or _are_on_sphere(runs):
            return f"for {_values_text(durations)} {unit.name}"
    taus = {f"{run.series['tau'][-1]:.4g}" for run in runs}
    times = {f"{run.as_stored.series['time'][-1]:.4g}" for run in runs}
    if not has_slow_time or (len(taus) > 1 and len(times) == 1):
        return f"up to the time t = {max(times, key=float)}"
    last = max(run.series["tau"][-1] for run in runs)
    return f"up to the slow time τ = εt/4π = {last:.4g}"


def _values_text(rising: list[str]) -> str:
    return list_text(rising) if len(rising) <= _MOST_VALUES_LISTED else f"{rising[0]} to {rising[-1]}"
