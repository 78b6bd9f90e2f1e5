"""The sentences on a study that open the page: which λ is best, by how much, and how far to trust that."""

from collections.abc import Iterator

from ...analysis.best_lam import BestLam, find_best_lam
from ...analysis.studies import Study, last_output
from ...variables.run_file import COMPARED_VARIABLES
from ...variables.variable import Variable
from ..doubts import trust_sentences
from ..labels import lam_label, model_name, time_label
from ..notation import range_text


def study_summary(study: Study) -> Iterator[str]:
    """Yield the summary, sentence by sentence. It is of the runs that have errors at the study's last output."""
    runs = [run for run in study.select(having="error_q") if last_output(run) == study.last_output]
    if not runs or study.last_output == 0:
        yield "No run has errors after the start, so nothing can be ranked."
        return

    seed_count = len({run.attrs["seed"] for run in runs})
    seeds = f"the mean of {seed_count} seeds" if seed_count > 1 else "one seed"
    when = time_label(study, study.last_output)
    yield f"The errors of {model_name(study.settings)} against shallow water, at {when}, for {seeds}."

    best_lams = {subject: find_best_lam(study, f"error_{subject.name}") for subject in COMPARED_VARIABLES}
    for subject, best in best_lams.items():
        if best:
            yield _best_lam_sentence(study, subject, best)
    if not any(best_lams.values()):
        yield f"E_q is {range_text([run.series['error_q'][-1] for run in runs])}."

    yield from trust_sentences(runs)
    if study.failed:
        verb = "is" if len(study.failed) == 1 else "are"
        yield f"{len(study.failed)} failed, and {verb} left out."


def _best_lam_sentence(study: Study, subject: Variable, best: BestLam) -> str:
    sentence = f"In {subject.symbol}, {lam_label(study, best.lam)} is best"
    if best.comparisons > 1:
        sentence += f" at {len(best.factors)} of {best.comparisons} values of ε"
    sentence += f", by a factor of {range_text(best.factors)}"
    if best.doubtful_comparisons:
        verb = "rests" if best.doubtful_comparisons == 1 else "rest"
        sentence += f"; {best.doubtful_comparisons} of these comparisons {verb} on marked errors"
    return sentence + "."
