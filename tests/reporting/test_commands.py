"""The commands that a report proposes are run here, and must repeat the same flow."""

import html
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import south
from helpers import TINY, assert_ok, assert_same_run, glsg_here, load, smooth_flow

from glsg_mpi import balance_file, converge, run, sweep
from glsg_mpi.ensemble.convergence.findings import read_findings
from glsg_mpi.parameters.config import Config
from glsg_mpi.reporting.commands import balance_command, repeat_command, repeated_with
from glsg_mpi.reporting.convergence.summary import convergence_summary
from glsg_mpi.reporting.doubts import trust_sentences
from glsg_mpi.reporting.text_blocks import Command
from glsg_mpi.storage.results import Results, read_results

QUICK = {**TINY, "t_end": 0.2, "outputs": 1}


def obey(command):
    """As a shell would read it. A parameter that has no effect would get a warning."""
    program, *words = shlex.split(str(command))
    done = glsg_here(*words)
    assert_ok(done)
    assert program == "glsg" and "no effect" not in done.stderr, done.stderr
    return done


def commands_among(advice):
    return [part for part in advice if isinstance(part, Command)]


def named_start():
    return {**QUICK, "eps": "2^-2.5", "lam": -0.1, "n": "18x16", "aspect": 1, "hyperviscosity": 0, "budgets": True}


def southern_sea():
    return {**south.save(), "topography": "input", "coriolis": "input", "eps": 0.3, "t_end": "3h", "outputs": 1}


def terrain_switched_off():
    run("it's $hilly.h5", **QUICK, topography="seamount:0.05")
    return {"initial": "it's $hilly.h5", "topography": "none", "t_end": 0.2, "outputs": 1}


@pytest.mark.parametrize("parameters", [named_start, southern_sea, terrain_switched_off])
def test_with_no_change_it_is_the_same_run(parameters):
    first = run("my run.h5", **parameters())
    obey(repeat_command([read_results(first.path)], {}, suffix="again"))
    assert_same_run("my run.h5", "my run-again.h5", atol=1e-9)


def test_the_report_of_a_coarse_sweep_gives_the_sweep_on_a_finer_grid():
    sweep("study", **QUICK, lam=[0, 1], fields="none")
    done = glsg_here("report", "study", "-o", "report")
    finding, where = done.stdout.splitlines()
    assert finding.endswith("not reliable.") and "report/index.html" in where
    page = Path("report/index.html").read_text("utf-8")
    assert page.index(html.escape(finding)) < page.index("What was run.") < page.index("How far to trust it.")

    obey(html.unescape(re.search("<pre>(.*--n 32.*)</pre>", page)[1]))
    finer = [load(path).attrs for path in sorted(Path("study-better").glob("*.h5"))]
    assert [(attrs["lam"], attrs["n"], attrs["k0"], attrs["t_end"]) for attrs in finer] == [
        (0, 32, 2, 0.2),
        (1, 32, 2, 0.2),
    ]


def test_a_proposed_sweep_does_no_run_that_was_not_in_doubt():
    """The runs form a cross in ε and λ, and the product of both lists would have four more."""
    cross = [(0.125, 0.5), (0.125, 0), (0.125, 1), (0.25, 0.5), (0.0625, 0.5)]
    attrs = [{**Config().values(), "eps": eps, "lam": lam, "tau_end": 1.0} for eps, lam in cross]
    runs = [Results(Path("study/run.h5"), each, {"x": range(8), "y": range(8)}, {}, ()) for each in attrs]
    command = repeat_command(repeated_with(runs[0], runs), {"n": 16}, suffix="better")
    assert str(command) == "glsg sweep --lam 0,0.5,1 --tau-end 1 --n 16 -o study-better"


def test_a_study_that_has_not_converged_proposes_the_next():
    first = converge("check", **{**QUICK, "n": [12, 16]}, dt_factor=[1, 0.5], accuracy=0.01)
    summary = convergence_summary(read_findings(first.path / "convergence.json"), first.path)
    assert "has not converged" in summary.finding
    (command,) = commands_among(summary.how_far_to_trust)
    obey(command)
    second = read_findings(Path("check-next/convergence.json"))
    assert [each.n for each in second.runs["plain"]] == [16, 32] and second.accuracy == 0.01
    assert np.isclose(second.tau, first.findings["tau"])


def test_no_command_is_given_for_data_that_only_a_script_has():
    first = run("run.h5", initial=smooth_flow(), t_end=0.2, outputs=1, model="sw")
    advice = list(trust_sentences([read_results(first.path)]))
    assert not commands_among(advice) and "glsg_mpi.converge" in advice[-1]


def a_run():
    run("run.h5", **QUICK, topography="seamount:0.05")
    return {"path": "run.h5", "time_index": 0}


def a_sea():
    sea = south.save()
    return {"path": sea["initial"], **south.PHYSICS, "topography": "input", "keep": "linear-pv"}


@pytest.mark.parametrize("parameters", [a_run, a_sea])
def test_the_proposed_check_of_a_balance_takes_the_same_flow(parameters):
    (first,) = balance_file(output="split.h5", method="delta-gamma-2", **parameters())
    obey(balance_command(read_results(Path("split.h5")), "delta-gamma-2"))
    assert load("split-check.h5").imbalance == pytest.approx(first.imbalance, rel=1e-6)


def settings_of(stored):
    """With fewer digits, since a number with a unit is rounded on its way."""
    return {name: f"{value:.10g}" if type(value) is float else value for name, value in stored.config.values().items()}


@pytest.mark.parametrize("name", ["sponged", "equator", "southern", "dam_break"])
def test_a_run_with_any_f_is_repeated(request, name):
    first = request.getfixturevalue(name).as_stored
    command = repeat_command([first], {}, suffix="again")
    assert "is in model units" not in obey(command).stderr
    again = read_results(Path("run-again.h5"))
    assert settings_of(again) == settings_of(first)
    np.testing.assert_allclose(again.field("sw_u"), first.field("sw_u"), atol=1e-9)


TANK = {"f": 0, "g": 9.81, "depth": 0.1, "length": 2, "model": "sw"}
BETA_PLANE = {"n": "16x32", "beta": -0.01, "sponge": 0.4}


@pytest.mark.parametrize(
    "parameters",
    [
        {"form": "momentum", "scheme": "rk4", "froude": 0.03},
        {**TANK, "amplitude": 0.2, "aspect": 0.8, "damping_time": "0.1s"},
        {**BETA_PLANE, "form": "pv"},
        {**BETA_PLANE, "model": "sw", "sponge_edges": "none"},
    ],
)
def test_what_would_get_another_default_is_stated(parameters):
    first = read_results(run("run.h5", **{**QUICK, **parameters}).path)
    obey(repeat_command([first], {}, suffix="again"))
    assert settings_of(read_results(Path("run-again.h5"))) == settings_of(first)
