"""The table of the paper's claims."""

from itertools import groupby

from ...analysis.claims import claims_table
from ...analysis.studies import Study
from ...analysis.tables import Table
from ..page import Page

_RULE = (
    "A claimed size or ratio agrees within a factor of 2, a spectral slope within 1, and a slope in ε within 0.5. "
    "“Hardly depends” means that the largest is under twice the least, “flat or rising” a slope above −1, and a dip "
    "an error below those at both neighbouring λ, each within 0.1. Spectral slopes are fitted over k = 32 to 63 "
    "(n/8 to n/4 on grids under 256²), and slopes in ε over three or more neighbouring values that neither the scheme "
    "nor the grid decides. Several seeds give the median and the range."
)


def describe_claims(page: Page, study: Study) -> None:
    table, untested = claims_table(study)
    if table.rows:
        counts = ", ".join(f"{verdict}: {len(list(rows))}" for verdict, rows in groupby(table.rows, lambda row: row[0]))
        page.table(Table(f"{table.title} ({counts})", table.header, table.rows), "claims")
        page.footnote(_RULE)
    if untested:
        page.missing(
            f"{untested} of the paper's claims are not tested, because they need runs or times that are not here."
        )
