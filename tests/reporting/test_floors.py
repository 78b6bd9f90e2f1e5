"""The study of the balance models on the sphere as the floor of f falls: its numbers, and the words for them."""

import csv
import html
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_ok, flags, glsg_here, load

import glsg_mpi
from glsg_mpi.analysis.floors import find_floor_study
from glsg_mpi.analysis.studies import Member, group_into_studies
from glsg_mpi.reporting.sweeps import floor_summary
from glsg_mpi.storage.results import Results


def member(floor, model, error, *, n=64, seed=1, outputs=1):
    """One whose errors all have this size. With None, it has failed."""
    values = {"geometry": "sphere", "eps": 0.125, "seed": seed, "n": n, "dt_factor": 1.0, "outputs": 1, "model": "both"}
    values |= {"lam": 0.5, "balance_model": model} if isinstance(model, str) else {"lam": model}
    values |= {"coriolis": f"floor:{floor}"} if floor else {}
    if error is None:
        return Member(values, None, "failed")
    series = {name: np.full(outputs + 1, error) for name in ("time", "error_q", "error_delta", "error_gamma")}
    series |= {"sw_q_change": np.full(outputs + 1, 100.0), "longitude": np.zeros(n), "latitude": np.zeros(n // 2)}
    return Member(
        values,
        Results(Path("run.h5"), {**values, "glsg_file": "run"}, series, {name: {} for name in series}, fields=()),
    )


def study_of(*members):
    return find_floor_study(group_into_studies(members))


def test_the_lead_is_over_the_better_of_the_papers_two_on_the_finest_grid():
    study = study_of(
        *(member(1, lam, error) for lam, error in {0: 50, 0.5: 1, 1: 41}.items()),
        *(member(1, lam, error, n=96) for lam, error in {0: 50, 0.4: 2, 0.5: 1, 1: 40}.items()),
        *(member(0.125, lam, error) for lam, error in {0: 6, 0.5: 10, 1: None}.items()),
        *(member(0.125, lam, error, n=96) for lam, error in {0: 5, 0.25: 1, 0.5: 10, 1: 20}.items()),
        member(0.125, 0, 1e-9, n=128, outputs=0),  # which has not come to its end
        member(0, "delta-gamma", 0.1),
    )
    high, low, _ = study.contests
    assert (study.floors, study.failed, study.other_models) == ([1, 0.125], 1, ["delta-gamma"])
    assert high.lead() == pytest.approx((40, 0.025)) and high.lead().has_converged
    assert low.lead() == pytest.approx((0.5, 0.2)) and not low.lead().has_converged

    assert "survives the curvature" in floor_summary._on_the_curvature(study)
    assert "goes from 40 to 0.5. Under the lowest it is 0.5, and L1 leads in 0 of" in floor_summary._on_the_floor(study)
    assert "Of the 2 leads, 1 have converged to 5 %, and the greatest change is 20 %." in floor_summary._on_convergence(
        study
    )
    assert "is 10⁻³ for delta-gamma, where L1 under the lowest floor has 0.1." in next(
        floor_summary._on_the_true_f(study)
    )
    assert "In the others it is 0.25, and the highest of their floors is 1/8" in " ".join(
        floor_summary._on_the_place_of_the_dip(study)
    )


@pytest.mark.parametrize(
    ("errors_of_l1", "verdict"), [((3, 3), "does not survive"), ((1, 3), "does not always survive")]
)
def test_a_dip_that_is_not_there_is_not_claimed(errors_of_l1, verdict):
    members = [member(floor, 1, 2, seed=seed) for floor in (1, 0.5) for seed in (0, 1)]
    members += [member(floor, 0.5, errors_of_l1[seed], seed=seed) for floor in (1, 0.5) for seed in (0, 1)]
    study = study_of(*members)
    assert verdict in floor_summary._on_the_curvature(study)
    assert "convergence is not known" in floor_summary._on_convergence(study)


def test_one_floor_or_one_lam_is_no_such_study():
    assert study_of(member(1, 0, 2), member(1, 0.5, 1)) is None
    assert study_of(member(1, 0.5, 2), member(0.5, 0.5, 1)) is None


@pytest.mark.renders
def test_the_preset_answers_in_its_first_paragraph():
    small = {"n": "T15", "k0": 2, "eps": "1/16", "seed": 1, "lam": "0,0.5,1", "belt": 60, "amplitude": 0.02}
    assert_ok(glsg_here("sweep", "sphere", *flags(**small, t_end=0.5, outputs=1, dt_factor=1), "-o", "study"))
    page = html.unescape(glsg_mpi.report("study", "report").read_text("utf-8"))
    first_paragraph = page.partition("<p")[2].partition("</p>")[0]
    for words in ("survives the curvature", "falls to 1/2, 1/4, 1/8 and 1/16", "for delta-gamma-2", "is not known"):
        assert words in first_paragraph

    errors = {}
    for path in Path("study").glob("*.h5"):
        run = load(path)
        errors[run.attrs.get("coriolis"), run.lam] = run.error_q.values[-1]
    rows = list(csv.DictReader(Path("report/floor-leads.csv").read_text("utf-8").splitlines()))
    leads = {row["x"]: float(row["value"]) for row in rows}
    of_floor = [errors["floor:0.25", lam] for lam in (0, 0.5, 1)]
    assert leads["1/4"] == pytest.approx(min(of_floor[0], of_floor[2]) / of_floor[1])
    assert leads["100"] > 10 * leads["1/8"]
