"""A convergence study names the rule of damping whose strength it has varied."""

from pathlib import Path

from helpers import TINY

from glsg_mpi import converge
from glsg_mpi.ensemble.convergence.findings import read_findings
from glsg_mpi.reporting.convergence.section import describe_convergence
from glsg_mpi.reporting.convergence.tables import evidence_tables


def test_a_damping_time_with_no_rotation(page, figures):
    parameters = {**TINY, "n": [12, 16], "outputs": 1, "dt_factor": [1, 0.5], "model": "sw", "f": 0}
    study = converge("check", **parameters, damping_time=0.5, accuracy=1e-6)
    findings = read_findings(study.path / "convergence.json")
    runs = evidence_tables(findings)[0]
    column = runs.header.index("1/damping_time")
    assert [row[column] for row in runs.rows if row[0] == "damping"] == ["4", "2"]
    assert "the damping moves it" in findings.quantities["sw_q"].verdict and "sw_gamma" not in findings.quantities

    describe_convergence(page, findings, study.path)
    page.write()
    text = Path("index.html").read_text("utf-8")
    assert "at the time t = 1," in text and "The runs at t = 1" in text
    assert "hyperviscosity" not in text and "τ" not in text
    last = figures["energy"].panels.points[-1]
    assert (last.curve, last.x) == ("1/damping_time = 2", 1)


def test_an_older_study_varied_the_hyperviscosity():
    path = Path(__file__).parents[1] / "data/format-5-convergence/convergence.json"
    findings = read_findings(path)
    assert findings.has_slow_time and "hyperviscosity" in evidence_tables(findings)[0].header
