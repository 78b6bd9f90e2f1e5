"""The table of the paper's claims, each beside the value that the runs give."""

from collections import Counter

from ...analysis.claims import AGREEMENT_RULE
from ...analysis.studies import Study
from ...analysis.tables import Table
from ...analysis.verdicts import Judgement, Verdict, judge_claims
from ...storage.results import Results
from ..doubts import reasons, remedy
from ..notation import eps_text
from ..page import Page

_HEADER = ["verdict", "claim", "paper", "these runs", "figure", "remark"]
_LISTED_VERDICTS = (Verdict.DIFFERS, Verdict.NOT_JUDGED, Verdict.AGREES)  # in the order of the table


def describe_claims(page: Page, study: Study) -> None:
    """List the claims that the study's runs bear on, and count the others."""
    judgements = judge_claims(study)
    table = claims_table(judgements, study.runs[0])
    if table.rows:
        page.add_table(table, "claims")
        page.add_footnote(AGREEMENT_RULE)
    untested = sum(judgement.verdict is Verdict.UNTESTED for judgement in judgements)
    if untested:
        page.add_note(
            f"These runs do not test {untested} of the paper's claims. The command glsg sweep paper -o study makes the "
            "runs for all of them."
        )


def claims_table(judgements: list[Judgement], run: Results) -> Table:
    """A row for each claim that was tested. Advice on better settings starts from those of `run`."""
    tested = [judgement for judgement in judgements if judgement.verdict in _LISTED_VERDICTS]
    tested.sort(key=lambda judgement: _LISTED_VERDICTS.index(judgement.verdict))
    counts = Counter(judgement.verdict for judgement in tested)
    tally = ", ".join(f"{verdict.value}: {count}" for verdict, count in counts.items())
    return Table(f"The paper's claims ({tally})", _HEADER, [_row(judgement, run) for judgement in tested])


def _row(judgement: Judgement, run: Results) -> list[str]:
    claim = judgement.claim
    remarks = []
    if judgement.causes:
        remarks.append(_numerical_remark(judgement, run))
    if judgement.verdict is Verdict.DIFFERS:
        remarks.append(claim.why_it_may_differ)
    measured = _measured_text(judgement)
    return [judgement.verdict.value, claim.statement, claim.expected.text, measured, claim.figure, " ".join(remarks)]


def _measured_text(judgement: Judgement) -> str:
    """The median, and for several seeds the range."""
    values = judgement.values
    if not values:
        return ""
    if len(values) == 1:
        return f"{judgement.median:.3g}"
    return f"{judgement.median:.3g} ({min(values):.3g} to {max(values):.3g})"


def _numerical_remark(judgement: Judgement, run: Results) -> str:
    """Say what decides some of the errors behind a judgement, and where a slope was fitted because of that."""
    advice = f"not reliable, because {reasons(judgement.causes)}. {remedy(judgement.causes, run)}"
    fit = judgement.partial_fit
    if fit is None:
        return f"Some of the errors behind this are {advice}"
    fitted = f"It is fitted from ε = {eps_text(fit.least_eps)} to {eps_text(fit.greatest_eps)}."
    return f"{fitted} The other errors are {advice}"
