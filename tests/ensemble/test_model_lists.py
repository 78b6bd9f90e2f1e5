"""Sweeps over balance models."""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import TINY, assert_ok, flags, glsg_here, smooth_flow

import glsg_mpi


def test_models_join_a_folder_in_any_order_and_show_everywhere():
    glsg_mpi.sweep("study", **TINY, balance_model="delta-gamma")
    (first,) = Path("study").glob("*.h5")
    made = first.stat().st_mtime_ns
    result = glsg_mpi.sweep("study", **TINY, balance_model="glsg,delta-gamma,quasi-geostrophic")
    assert len(result.members) == len(list(Path("study").glob("*.h5"))) == 3 and first.stat().st_mtime_ns == made
    assert "quasi-geostrophic" in glsg_here("sweep", "--status", "-o", "study").stdout
    assert ",balance_model," in Path("study/summary.csv").read_text()
    assert glsg_mpi.open_results("study").error_q.sizes["balance_model"] == 3
    assert glsg_mpi.resume("study").status == "complete"


def test_a_lam_that_nothing_uses_makes_no_new_run():
    flow = smooth_flow(16)
    np.savez("flow.npz", **{name: flow.array(name) for name in "huv"})
    options = {**TINY, "k0": 3, "balance_model": "glsg,quasi-geostrophic"}
    assert len(glsg_mpi.sweep("file", **options, initial="flow.npz", lam="1,0.5").members) == 3
    glsg_mpi.sweep("file", **options, initial="flow.npz", lam=0.25)
    assert len(list(Path("file").glob("*.h5"))) == 4
    assert glsg_mpi.open_results("file").error_q.notnull().all()
    assert len(glsg_mpi.sweep("sw", **{**options, "k0": 2}, model="sw").members) == 1
    assert len(glsg_mpi.sweep("named", **{**options, "k0": 2}, lam="1,0.5").members) == 4  # the start is T of λ


@pytest.mark.renders
def test_the_rivals_are_ranked():
    assert_ok(glsg_here("sweep", "rivals", *flags(n=32, k0=2, eps="1/4,1/8", t_end=0.5, outputs=1), "-o", "study"))
    page = glsg_mpi.report("study", "report").read_text("utf-8")
    assert page.count("the order from the least error in q") == 3
    rows = Path("report/ranking.csv").read_text("utf-8").splitlines()[1:]
    by_error = sorted(csv.reader(rows), key=lambda row: float(row[2].removesuffix("†")))
    assert len(rows) == 5 and by_error[0][1].startswith("delta-gamma") and by_error[-1][1] == "quasi-geostrophic"
    is_reliable = ["†" not in row[2] for row in csv.reader(rows)]
    assert is_reliable == sorted(is_reliable, reverse=True) == [not row.startswith("not ranked") for row in rows]


@pytest.mark.renders
def test_the_strong_preset_says_where_each_model_breaks_down():
    options = {"n": 32, "k0": 2, "eps": 1, "t_end": 1, "outputs": 1, "lam": "0.5,1", "froude": "0.02,0.04,0.3"}
    assert glsg_here("sweep", "strong", *flags(**options, balance_model="glsg,delta-gamma"), "-o", "study").returncode
    page = glsg_mpi.report("study", "report").read_text("utf-8")
    assert "The delta-gamma model follows" in page and "keeps its lead in each of the 2 flows" in page
    assert "No model breaks down" in page and "At 0.3 every run fails" in page  # since the start would dry the layer

    rows = {row[0]: row[1:] for row in csv.reader(Path("report/strengths.csv").read_text("utf-8").splitlines())}
    weak, strong, dry = rows["glsg with λ = ½"]
    assert float(strong) / float(weak) == pytest.approx(2, rel=0.05) and dry == "failed"  # E_q ∝ Fr³, and Δq ∝ Fr²
