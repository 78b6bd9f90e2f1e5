"""The preset that tools/demo runs."""

import csv
from pathlib import Path

from helpers import assert_ok, glsg_here


def test_it_shows_the_dip_and_no_value_that_is_not_reliable():
    assert_ok(glsg_here("sweep", "demo", "-o", "runs"))
    finding, _where = glsg_here("report", "runs", "-o", "report").stdout.splitlines()
    assert finding.startswith("Salmon's L1 model (λ = ½) follows shallow water best")
    assert "not reliable" not in Path("report/index.html").read_text("utf-8")

    with open("report/figure07.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if "error of q" in row["panel"] and "whole" in row["curve"]]
    errors = {float(row["x"]): float(row["value"]) for row in rows}
    assert 5 * errors[0.5] < min(errors[0.4], errors[0.6])
