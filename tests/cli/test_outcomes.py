"""Each number that a command prints at its end stands under its own heading."""

import math
import re
from pathlib import Path
from unittest import mock

from helpers import TINY, flags, glsg_here, load

from glsg_mpi.cli.outcomes import describe_members, describe_splits
from glsg_mpi.decomposition.answer import Split
from glsg_mpi.ensemble.sweep import MemberResult
from glsg_mpi.storage import results


def row_of(text, number):
    """One row of the table with which `text` begins, by the headings."""
    header, *rows = [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]
    return dict(zip(header, rows[number], strict=True))


def test_the_table_of_a_balance():
    measures = {"imbalance": 0.1, "height_imbalance": 0.2, "iterations": 7, "residual": 3e-7, "seconds": 1.5}
    split = Split("glsg", record=4, **measures, correction=0.25, windows=9, failed_windows=2, limited=0.125)
    assert row_of(describe_splits([split], "out.h5").text, 0) == {
        "method": "glsg",
        "record": "4",
        "imbalance of u": "1.0000e-01",
        "imbalance of h": "2.0000e-01",
        "iterations": "7",
        "residual": "3.0e-07",
        "seconds": "1.50",
        "off geostrophy": "25.0%",
        "limited": "12.5%",
        "windows": "9",
        "failed": "2",
    }


def test_the_table_of_a_run():
    printed = glsg_here("run", *flags(**TINY), "-o", "run.h5").stdout
    stored = load("run.h5").isel(time=1)
    errors = {f"E_{name}": f"{stored[f'error_{name}'].item():.4e}" for name in ("q", "delta", "gamma")}
    assert row_of(printed, 1) == {"tau": f"{stored.tau.item():.4g}", "t": "0.5", **errors}
    assert "not reliable, because the grid is too coarse" in printed
    assert re.search(r"(?m)^    glsg run --n 32 .* -o run-better.h5$", printed)


def test_a_run_reads_its_file_once_at_its_end():
    with mock.patch.object(results, "_read", wraps=results._read) as read:
        done = glsg_here("run", *flags(**TINY), "-o", "run.h5", "--overwrite")
    assert read.call_count == 1
    assert "run.h5 is complete" in done.stdout and "Shallow water took" in done.stdout


def test_the_table_of_a_tank_that_does_not_rotate():
    tank = {"f": 0, "g": 9.81, "depth": 0.1, "length": 2, "model": "sw", "t_end": "0.5s"}
    printed = glsg_here("run", *flags(**{**TINY, **tank}), "-o", "run.h5").stdout
    _on_the_form, _on_the_start, table = printed.split("\n", 2)
    assert row_of(table, 1) == {"t": f"{load('run.h5').time[1].item():.6g}", "seconds": "0.25"}
    assert "tau" not in printed and "days" not in printed


def test_members_with_no_slow_time():
    member = MemberResult(Path("run.h5"), {"f": 0.0, "eps": 0.25}, "stopped", "", tau=1 / math.pi)
    assert row_of(describe_members([member]).text, 0)["t"] == "16"
