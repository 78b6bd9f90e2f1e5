"""The preset for the orders in ε, on the paper's own start."""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import TINY

from glsg_mpi import open_results, report, sweep


def test_the_error_of_delta_is_of_second_order_at_small_eps():
    """An independent code gave 1.95 between the first two of these, on 192 points."""
    sweep("orders", "orders", eps=[2**-7, 2**-8], lam=0.5, n=144)
    smaller, larger = open_results("orders").error_delta.isel(time=-1).values.ravel()
    assert np.log2(larger / smaller) == pytest.approx(1.95, abs=0.01)


def test_the_report_marks_the_floor_of_a_coarse_grid():
    sweep("orders", "orders", eps=[2**-6, 2**-7, 2**-8], lam=0.5, n=96)
    page = report("orders", "report").read_text("utf-8")
    with open("report/local-orders.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if "error of δ" in row["panel"]]
    assert float(rows[0]["value"]) < 0.5 and [row["decided by"] for row in rows] == ["grid", "grid"]
    assert "its order in ε cannot be measured" in page and "--n 192" in page
    assert "large scales pass that check" not in page  # that of q is half as large again as on a fine grid


def test_a_users_own_file_keeps_the_name_of_a_newer_preset():
    Path("orders").write_text("lam = 0.25\n")
    (member,) = sweep("study", "orders", **TINY).members
    assert member.parameters["lam"] == 0.25
