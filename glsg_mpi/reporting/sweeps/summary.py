"""The summary of a study: which λ is best and by how much, how the errors fall with ε, and how far to trust that."""

from collections.abc import Iterator

from ...analysis.best_lam import BestLam, Comparison, find_best_lam
from ...analysis.claims import Judgement
from ...analysis.orders import shows_the_limit
from ...analysis.studies import MODERATE_EPS, Study, lam_nearest_half, last_output, model_has_lam, nearest_eps
from ...analysis.trust import numerical_causes
from ...storage.results import Results
from ...variables.flow import DELTA, GAMMA, Q
from ..doubts import trust_sentences
from ..experiment import sentence, studied_model_text, what_was_compared
from ..labels import lam_label, time_label
from ..notation import count_text, eps_text, lam_text, lead_text, list_text, range_text
from ..text_blocks import Advice, Summary
from .claims import tally_sentences
from .orders import order_findings

_UNRELIABLE = ", but that rests on errors which are not reliable"


def study_summary(study: Study, judgements: list[Judgement]) -> Summary:
    """It is of the runs that have errors at the study's last output."""
    setup = what_was_compared(study.runs) if study.runs else []
    runs = [run for run in study.select(having="error_q") if last_output(run) == study.last_output]
    if not runs or study.last_output == 0:
        finding = "No run has errors after its start, so no balance model can be judged."
        return Summary(finding, setup, further_findings=[], how_far_to_trust=list(_trust(study, study.runs)))
    orders = list(order_findings(study)) if shows_the_limit(study) else []
    finding, *further_findings = (*orders, *_findings(study, runs), *tally_sentences(judgements))
    return Summary(finding, setup, further_findings, list(_trust(study, runs)))


def _findings(study: Study, runs: list[Results]) -> Iterator[str]:
    """Which λ is best in each error. The sentence on q comes first."""
    best_in_q = find_best_lam(study, "error_q")
    if best_in_q:
        winner = f"{sentence(_name(study, best_in_q.lam))} follows shallow water best{_how_often(best_in_q)}"
        where = f"at ε = {eps_text(best_in_q.typical.eps)}"
        yield f"{winner}: {where}, its error in {Q.description} is {_leads(best_in_q.typical)}."
        yield from _over_all_eps(best_in_q)
    else:
        yield _size_of_the_errors(study, runs)

    others = {
        "large_scale_error_q": "Counting only the large scales of q, which depend least on the grid,",
        "error_delta": f"In the {DELTA.description},",
        "error_gamma": f"In the {GAMMA.description},",
    }
    for error, opening in others.items():
        best = find_best_lam(study, error)
        if best:
            where = f"at ε = {eps_text(best.typical.eps)}, " if len(best.comparisons) > 1 else ""
            yield (
                f"{opening} {lam_label(study, best.lam)} is best{_how_often(best)}: {where}its error is "
                f"{_leads(best.typical)}."
            )


def _name(study: Study, lam: float) -> str:
    """Unless the model is GLSG, λ only sets its start."""
    model = studied_model_text(study, lam)
    return model if model_has_lam(study.settings) else f"{model}, started from λ = {lam_text(lam)},"


def _leads(comparison: Comparison) -> str:
    leads = [f"{lead_text(lead)} than with λ = {lam_text(lam)}" for lam, lead in comparison.leads.items()]
    return list_text(leads) + (_UNRELIABLE if comparison.is_doubtful else "")


def _how_often(best: BestLam) -> str:
    """The words that follow "is best". There are none if it is best at every ε."""
    if len(best.won) == len(best.comparisons):
        return ""
    return f" at {len(best.won)} of the {len(best.comparisons)} values of ε"


def _over_all_eps(best: BestLam) -> Iterator[str]:
    reliable = [comparison for comparison in best.won if not comparison.is_doubtful]
    if len(reliable) > 1:
        span = f"{eps_text(reliable[0].eps)} to {eps_text(reliable[-1].eps)}"
        leads = range_text([comparison.least_lead for comparison in reliable])
        yield f"For ε from {span}, it beats the better of those by a factor of {leads}."


def _size_of_the_errors(study: Study, runs: list[Results]) -> str:
    """For a study that has no two values of λ to compare."""
    lams = {run.attrs["lam"] for run in runs}
    model = studied_model_text(study, min(lams)) if len(lams) == 1 else "the balance models"
    errors = range_text([run.series["error_q"][-1] for run in runs])
    caveat = _UNRELIABLE if any(numerical_causes(run, "error_q", output=-1) for run in runs) else ""
    when = time_label(study, study.last_output)
    return f"At {when}, the {Q.description} of {model} differs from shallow water's by {errors} (rms){caveat}."


def _trust(study: Study, runs: list[Results]) -> Iterator[Advice]:
    if study.failed:
        yield f"The results leave out {count_text(len(study.failed), 'run')} that failed."
    seeds = {run.attrs["seed"] for run in runs}
    if len(seeds) > 1:
        yield f"The values are means over {len(seeds)} random starts, and the figures show their range."
    elif runs and runs[0].config.initial == "random":
        yield "All the runs begin from one random flow. To see how much that matters, sweep over --seed 1,2,3 too."
    yield from trust_sentences(most_typical_first(runs))


def most_typical_first(runs: list[Results]) -> list[Results]:
    """The same runs, beginning with those that are nearest to the paper's usual case."""
    if not runs:
        return []
    eps = nearest_eps((run.attrs["eps"] for run in runs), MODERATE_EPS)
    lam = lam_nearest_half(run.attrs["lam"] for run in runs)
    return sorted(runs, key=lambda run: (run.attrs["eps"] != eps, run.attrs["lam"] != lam))
