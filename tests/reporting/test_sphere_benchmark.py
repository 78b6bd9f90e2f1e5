"""The reports of balance models on the sphere: of single runs, of sweeps and of convergence studies."""

import re

import numpy as np
import pytest

from glsg_mpi import converge, report, run, sweep
from glsg_mpi.analysis.rotation import spectrum_of_zonal_f
from glsg_mpi.analysis.trust import numerical_causes
from glsg_mpi.reporting.experiment import what_was_run
from glsg_mpi.reporting.fields import describe_terrain
from glsg_mpi.reporting.labels import large_scales_note
from glsg_mpi.reporting.runs.waves import describe_waves
from glsg_mpi.storage.results import read_results

JET = {"initial": "galewsky", "t_end": "6h", "outputs": 1}


def test_what_was_run_has_the_floor_and_the_belt(floored):
    text = " ".join(what_was_run([floored]))
    assert "was run beside the full shallow-water equations on the sphere from a random flow" in text
    assert "has the floor F = 0.5." in text and "The physics includes" not in text
    assert "The random flow begins in a belt about 55°S. Every rms is over the whole sphere" in text
    assert "claims nothing for the sphere" in text


def test_a_floor_that_only_some_runs_have_is_not_claimed_for_all(floored, galewsky):
    assert "In some of the runs, the Coriolis parameter" in " ".join(what_was_run([floored, galewsky]))
    assert "floor" not in " ".join(what_was_run([galewsky]))


def test_the_map_of_a_floored_f_shows_f_itself(floored, page, maps, figures):
    describe_terrain(page, floored)
    coordinates, f = maps["the Coriolis parameter", "f"]
    sine = np.sin(np.radians(coordinates.y))
    assert f[:, 0] == pytest.approx(np.sqrt((sine**2 + 0.25) / 1.25), abs=1e-4)
    assert "surface" not in figures["terrain"].caption


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """A sweep of a balance model by itself, from Williamson's steady flow u = u0 cos φ on two planets."""
    folder = tmp_path_factory.mktemp("shared") / "alone"
    model = {"model": "balance", "balance_model": "delta-gamma", "fields": "balance_u,balance_v"}
    sweep(folder, **model, initial="williamson-2", n="T10", t_end="1h", outputs=1, omega=[7e-5, 1e-4])
    return folder


def test_a_balance_model_alone_has_a_vorticity_and_zonal_means(alone, maps, figures):
    page = report(min(alone.glob("*.h5")), "report").read_text("utf-8")
    turning_rate = 2 * np.pi / (12 * 86400)
    coordinates, vorticity = maps["t = 1 h", "ζ [s⁻¹]"]
    assert vorticity[:, 0] == pytest.approx(2 * turning_rate * np.sin(np.radians(coordinates.y)), rel=1e-3)
    for point in figures["zonal-profiles"].panels.points:
        assert point.value == pytest.approx(6.37122e6 * turning_rate * np.cos(np.radians(point.x)), rel=1e-3)
    assert "angular momentum" not in page


def test_a_sweep_of_a_balance_model_alone_compares_its_spectra(alone, figures, no_maps):
    report(alone, "report")
    assert len({point.curve for point in figures["spectra"].panels.points}) == 2


def test_the_spectra_of_the_waves_have_every_degree(floored, page, figures):
    describe_waves(page, floored)
    points = figures["waves"].panels.points
    degrees = {point.x for point in points if point.panel == "power of the imbalanced h against degree l"}
    assert degrees == set(range(1, 16))


def test_the_large_scales_are_told_in_degrees(floored, galewsky):
    assert large_scales_note(floored).endswith("degrees up to 2 k0 = 4. The random start has its eddies at k0.")
    assert large_scales_note(galewsky).endswith("degrees up to 2 k0 = 12.")


def test_a_sweep_with_errors_gets_the_papers_figures_but_not_its_claims(figures, no_maps):
    flow = {"geometry": "sphere", "n": "T15", "k0": 2, "coriolis": "floor:1", "amplitude": 0.02, "t_end": 0.05}
    sweep("study", **flow, eps=[2**-5, 2**-6, 2**-7], lam=[0, 0.5], outputs=1, fields="none")
    page = report("study", "report").read_text("utf-8")
    assert {"figure06", "figure07", "figure08", "local-orders"} <= figures.keys()
    assert {axes.get_xlabel() for axes in figures["figure08"].panels.axes.flat} == {"degree l"}
    assert max(point.x for point in figures["error-spectra"].panels.points) == 15
    assert "gives the power 2 for δ and γ on the plane" in page and "The sphere&#x27;s radius is k0" in page
    assert not re.findall(r"\bbox\b|>agrees|>differs|sweep orders|sweep paper|figure 10", page)


def test_a_ranking_in_si_units_says_how_to_convert_its_errors(no_maps):
    sweep("study", **JET, fields="none", n="T15", balance_model=["delta-gamma", "delta-gamma-2"])
    page = report("study", "report").read_text("utf-8")
    opening = page[: page.index("<h2>")]
    assert "for 0.25 days" in opening and "nominal Rossby number" not in opening
    of_q = 2 * 7.292e-5 / 10000.3
    assert f"multiply that of q by {of_q / 1e-8:.4g}×10⁻⁸ m⁻¹ s⁻¹" in opening


def test_a_convergence_study_in_si_units_does_too_and_counts_in_days(no_maps):
    converge("study", **JET, n=["T10", "T15"], balance_model="delta-gamma")
    page = report("study", "report").read_text("utf-8")
    assert "At day 0.25, the error in potential vorticity" in page and "The errors are given in model units." in page


def test_the_planets_f_lies_in_the_first_degree(galewsky):
    assert spectrum_of_zonal_f(galewsky) == pytest.approx([0, 1 / 3] + [0] * 30, abs=1e-12)


def test_the_planets_f_does_not_hide_what_the_damping_takes_of_q():
    """The jet's error in q at T42 is about half the true one, though its finest degrees have little of it."""
    result = run("jet.h5", **{**JET, "t_end": "2d"}, n="T42", balance_model="delta-gamma", fields="none")
    assert numerical_causes(read_results(result.path), "error_q", output=-1) == {"grid"}
    assert "errors in q" in " ".join(result.warnings)
