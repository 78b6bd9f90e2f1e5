"""The answer to the paper's open question: what becomes of L1's lead on the sphere, as the floor of f falls."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

from ...analysis.contests import L1, Measured, errors_in, leads_in
from ...analysis.floors import TRUE_F, FloorStudy
from ...analysis.studies import PAPER_LAMS
from ..doubts import warnings_about
from ..experiment import what_was_run
from ..notation import count_text, eps_text, lam_text, list_text, number_text, range_text
from ..text_blocks import Advice, Summary
from .contests import WHAT_A_CHANGE_IS, convergence_text, names_of_flows, values_of, wins_in

_DEFINITIONS = (
    "A case is one flow, with one ε, one seed and one floor. L1's lead is the error in q of the better of λ = 0 and 1, "
    "or without those of the best other λ, over its own. A relative error is the error in q over how far shallow "
    "water's own q has moved."
)
_NOT_SHOWN = (
    "No GLSG model was run with the true f, at which it is singular. Under a floor, f has one sign in both "
    "hemispheres, so even the lowest floor is not a planet's f in the south. Nothing is shown of stronger flows or of "
    "later times."
)
_OTHER_START = (
    "With the true f, a named start is a stream function, and under a floor it is a height. So the two kinds of model "
    "begin from flows that are alike but not the same, and only the sizes of their errors can be compared."
)


def floor_text(floor: float) -> str:
    """Such as 1/16, or 0.3."""
    if floor == TRUE_F:
        return "none"
    is_one_over_a_whole = floor < 1 and math.isclose(1 / floor, round(1 / floor))
    return f"1/{round(1 / floor)}" if is_one_over_a_whole else f"{floor:g}"


def floor_summary(study: FloorStudy) -> Summary:
    """Its finding is a whole paragraph, since the question has three parts."""
    runs = [run for contest in study.contests for of_a_grid in contest.runs.values() for run in of_a_grid.values()]
    answer = [_on_the_curvature(study), _on_the_floor(study), *_on_the_true_f(study), _on_convergence(study)]
    further = [*_by_flow_and_eps(study), *_on_the_place_of_the_dip(study), *_on_other_times_and_errors(study)]
    return Summary(" ".join(answer), [*what_was_run(runs), _DEFINITIONS], further, list(_trust(study)))


def _median_text(measured: Sequence[Measured]) -> str:
    return number_text(median(values_of(measured)))


def _on_the_curvature(study: FloorStudy) -> str:
    highest = study.floors[0]
    leads = leads_in(study.select(floor=highest))
    verdicts = {0: "does not survive", len(leads): "survives"}
    return (
        f"The dip of the error at λ = ½ {verdicts.get(wins_in(leads), 'does not always survive')} the curvature: under "
        f"the highest floor of f, {floor_text(highest)}, Salmon's L1 leads its family in {wins_in(leads)} of "
        f"{count_text(len(leads), 'case')}, by a factor of {range_text(values_of(leads))} in the error in q."
    )


def _on_the_floor(study: FloorStudy) -> str:
    highest, *lower = (leads_in(study.select(floor=floor)) for floor in study.floors)
    floors = list_text([floor_text(floor) for floor in study.floors[1:]])
    lowest = lower[-1]
    return (
        f"As the floor falls to {floors}, the median of that lead goes from {_median_text(highest)} to "
        f"{list_text([_median_text(leads) for leads in lower])}. Under the lowest it is "
        f"{range_text(values_of(lowest))}, and L1 leads in {wins_in(lowest)} of {count_text(len(lowest), 'case')}."
    )


def _on_the_true_f(study: FloorStudy) -> Iterator[str]:
    errors = {model: errors_in(study.select(floor=TRUE_F), model) for model in study.other_models}
    clauses = [f"{range_text(values_of(each))} for {model}" for model, each in errors.items() if each]
    of_l1 = errors_in(study.select(floor=study.floors[-1]), L1)
    if clauses and of_l1:
        yield (
            f"With the true f, the relative error in q is {list_text(clauses)}, where L1 under the lowest floor has "
            f"{range_text(values_of(of_l1))}."
        )


def _on_convergence(study: FloorStudy) -> str:
    of_others = [error for model in study.other_models for error in errors_in(study.contests, model)]
    verdicts = [convergence_text(leads_in(study.contests), "leads")]
    if of_others:
        verdicts.append(convergence_text(of_others, "errors of the models that are not GLSG"))
    return " ".join(verdicts)


def _by_flow_and_eps(study: FloorStudy) -> Iterator[str]:
    lowest = study.floors[-1]
    by_flow = [leads_in(study.select(flow=flow, floor=lowest)) for flow in study.flows]
    by_name = zip(names_of_flows(study.flows), by_flow, strict=True)
    clauses = [f"{_median_text(leads)} ({name})" for name, leads in by_name if leads]
    if len(clauses) > 1:
        yield f"Under the lowest floor, the median lead of each flow is {list_text(clauses)}."
    by_eps = {eps: leads_in(study.select(eps=eps, floor=lowest)) for eps in study.eps_values}
    clauses = [f"{_median_text(leads)} at ε = {eps_text(eps)}" for eps, leads in by_eps.items() if leads]
    if len(clauses) > 1:
        yield f"By ε, the median lead under the lowest floor is {list_text(clauses)}."


def _on_the_place_of_the_dip(study: FloorStudy) -> Iterator[str]:
    scans = [(contest.floor, contest.errors_against_lam()) for contest in study.contests]
    best = [(floor, min(errors, key=errors.__getitem__)) for floor, errors in scans if len(errors) > len(PAPER_LAMS)]
    if not best:
        return
    moved = [(floor, lam) for floor, lam in best if lam != L1]
    yield f"Of {count_text(len(best), 'case')} with more values of λ, the best is ½ in {len(best) - len(moved)}."
    if moved:
        floors, lams = zip(*moved, strict=True)
        values = list_text([lam_text(lam) for lam in sorted(set(lams))], "or")
        yield f"In the others it is {values}, and the highest of their floors is {floor_text(max(floors))}."


def _on_other_times_and_errors(study: FloorStudy) -> Iterator[str]:
    lowest = study.select(floor=study.floors[-1])
    early = leads_in(lowest, output=1)
    if early and early != leads_in(lowest):
        yield f"At the first output, the lead under the lowest floor is {range_text(values_of(early))}."
    in_delta, in_gamma = (values_of(leads_in(study.contests, error)) for error in ("error_delta", "error_gamma"))
    if in_delta and in_gamma:
        yield (
            f"All that is of q. Under any floor, the same ratio is {range_text(in_delta)} in the divergence, and "
            f"{range_text(in_gamma)} in the ageostrophic vorticity."
        )


def _trust(study: FloorStudy) -> Iterator[Advice]:
    yield WHAT_A_CHANGE_IS
    if len(study.other_models) > 1:
        yield from (
            convergence_text(errors_in(study.contests, model), f"errors of {model}") for model in study.other_models
        )
    if study.failed:
        yield f"The results leave out {count_text(study.failed, 'run')} that failed."
    yield _NOT_SHOWN
    if study.select(floor=TRUE_F):
        yield _OTHER_START
    yield from warnings_about([run for contest in study.contests for run in contest.finest_runs().values()])
