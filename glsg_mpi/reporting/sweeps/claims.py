"""The table of the paper's claims, each beside the value that the runs give."""

from collections import Counter
from collections.abc import Iterator

from ...analysis.claims import AGREEMENT_RULE, Judgement, Verdict
from ...analysis.studies import Study
from ...storage.results import Results
from ..doubts import reasons, remedy
from ..labels import time_label
from ..notation import count_text, decimal_text, list_text
from ..page import Page
from ..text_blocks import Table
from .orders import span_text

_HEADER = ["verdict", "claim", "paper", "these runs", "figure", "remark"]
_LISTED_VERDICTS = (Verdict.DIFFERS, Verdict.NOT_JUDGED, Verdict.AGREES_AT_SMALLER_EPS, Verdict.AGREES)  # in this order
_HOW_TO_GO_BELOW = (
    "To measure the order at smaller ε, run glsg sweep orders -o orders, and give that folder to glsg report too."
)


def describe_claims(page: Page, study: Study, judgements: list[Judgement], limit_study: Study | None) -> None:
    """List the claims that the study's runs bear on, and count the others."""
    fixed_time = time_label(limit_study, limit_study.last_output) if limit_study else ""
    table = claims_table(judgements, study.runs[0], fixed_time)
    if table.rows:
        page.add_table(table, "claims")
        page.add_footnote(AGREEMENT_RULE)
    untested = sum(judgement.verdict is Verdict.UNTESTED for judgement in judgements)
    if untested:
        page.add_note(
            f"These runs do not test {untested} of the paper's {len(judgements)} claims. The command glsg sweep paper "
            "-o study makes the runs for all of them."
        )


def tally_sentences(judgements: list[Judgement]) -> Iterator[str]:
    """For the summary: how many of the claims that were tested hold."""
    counts = Counter(judgement.verdict for judgement in judgements)
    tested = sum(counts[verdict] for verdict in _LISTED_VERDICTS)
    outcomes = {
        Verdict.AGREES: "agree with",
        Verdict.AGREES_AT_SMALLER_EPS: "agree at smaller Rossby numbers with",
        Verdict.DIFFERS: "differ from",
        Verdict.NOT_JUDGED: "are not reliable enough to judge",
    }
    parts = [f"{outcome} {counts[verdict]}" for verdict, outcome in outcomes.items() if counts[verdict]]
    if parts:
        claims = count_text(tested, "claim")
        yield f"The runs test {claims} of the paper, and a table below has each. They {list_text(parts)}."


def claims_table(judgements: list[Judgement], run: Results, fixed_time: str = "") -> Table:
    """A row for each claim that was tested. Advice on better settings starts from those of `run`.

    `fixed_time` is the end of any runs that went to smaller ε, such as "t = 1".
    """
    tested = [judgement for judgement in judgements if judgement.verdict in _LISTED_VERDICTS]
    tested.sort(key=lambda judgement: _LISTED_VERDICTS.index(judgement.verdict))
    rows = [_row(judgement, " ".join(_remarks(judgement, run, fixed_time))) for judgement in tested]
    return Table("The paper's claims, beside what these runs give", _HEADER, rows)


def _row(judgement: Judgement, remark: str) -> list[str]:
    claim = judgement.claim
    measured = _measured_text(judgement)
    return [judgement.verdict.value, claim.statement, claim.expected.text, measured, claim.figure, remark]


def _remarks(judgement: Judgement, run: Results, fixed_time: str) -> Iterator[str]:
    below = judgement.at_smaller_eps
    if below:
        if judgement.values:
            yield f"At this fixed τ, with the ε of these runs, the order is {decimal_text(judgement.median, 2)}."
        yield (
            f"Below the paper's range, for {span_text(below)}, the order is {decimal_text(below.slope, 2)}. That "
            f"value is at the fixed time {fixed_time}, and not at a fixed τ."
        )
    elif judgement.verdict is Verdict.DIFFERS:
        yield judgement.claim.why_it_may_differ
        if judgement.claim.is_order_of:
            yield _HOW_TO_GO_BELOW
    if judgement.causes:
        yield _numerical_remark(judgement, run)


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
    return f"The fit of these runs is for {span_text(fit)}. Their other errors are {advice}"
