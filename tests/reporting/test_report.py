import csv
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import TINY, assert_refused, glsg_here, load
from matplotlib.image import imread

from glsg_mpi import balance_file, report, run, sweep
from glsg_mpi.analysis.claims import Verdict, judge_claims
from glsg_mpi.analysis.studies import Study
from glsg_mpi.reporting.drawing.panels import Panels
from glsg_mpi.reporting.sweeps.claims import claims_table
from glsg_mpi.storage.results import Results


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.renders
def test_a_sweep_gives_all_ten_figures_with_their_numbers():
    cases = [{"eps": [0.25, 0.125], "lam": [0, 0.5], "seed": [1, 2]}, {"lam": 80}]
    result = sweep("study", cases=cases, n=24, k0=2, tau_end=0.02, outputs=2)
    page = report("study", "report").read_text()
    for number in range(1, 11):
        assert imread(f"report/figure{number:02}.png").std() > 0.05
        assert Path(f"report/figure{number:02}.pdf").read_bytes().startswith(b"%PDF")
    assert all(Path("report", link).exists() for link in re.findall(r'(?:src|href)="(?!data:)([^"]*)"', page))
    assert "not drawn" not in page and ">failed<" in page and "http" not in page

    runs = [load(m.path) for m in result.members if m.parameters["eps"] == 0.25 and m.parameters["lam"] == 0]
    errors = [float(data.error_gamma[-1]) for data in runs]
    wanted = ("rms error of γ [U/L] against ε; τ = 0.02", "λ = 0", "0.25")
    (row,) = (row for row in rows("report/figure06.csv") if (row["panel"], row["curve"], row["x"]) == wanted)
    assert [float(row[key]) for key in ("value", "least", "greatest")] == [np.mean(errors), min(errors), max(errors)]


def test_an_unfinished_sweep_says_what_is_missing():
    calls = iter(range(10**6))
    sweep("study", lam=[0, 1], fields="none", stop=lambda: next(calls) > 1, **TINY)
    page = report("study", "report").read_text()
    assert "1 stopped, 1 pending" in page and "not drawn, because no run has stored balance_q" in page


@pytest.mark.renders
def test_one_run_with_an_animation_and_a_name_that_stays_text():
    name = "<script>$x^$&.h5"
    run(name, **TINY)
    page = report(name, "report", animate=True).read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert Path("report/animation.gif").read_bytes().startswith(b"GIF8")
    found = [float(row["value"]) for row in rows("report/errors.csv") if row["curve"] == "whole error"][:3]
    assert found == load(name).error_q.values.tolist()
    assert_refused(glsg_here("report", name, "-o", "report"), "--overwrite")


@pytest.mark.parametrize("options", [{"model": "sw", "fields": "none"}, {"model": "balance", "amplitude": 0}])
def test_runs_with_little_in_them(options):
    run("run.h5", **TINY, **options)
    assert "There are no errors" in report(".", "report").read_text()


@pytest.mark.renders
def test_balance_files_show_both_parts_and_compare():
    for eps in (0.25, 0.125):
        run(f"{eps}.h5", eps=eps, **TINY)
        balance_file(f"{eps}.h5", f"split{eps}.h5", method="geostrophic")
    page = report(["split0.25.h5", "split0.125.h5"], "report").read_text()
    assert "The two parts, by geostrophic balance" in page and Path("report/part-spectra.csv").exists()
    assert float(rows("report/methods.csv")[0]["value"]) == load("split0.125.h5").imbalance


def test_bad_inputs_make_no_folder():
    Path("notes.txt").write_text("hello")
    Path("empty").mkdir()
    for name, cause in [("nowhere.h5", "no such file"), ("notes.txt", "not a whole HDF5"), ("empty", "no sweep")]:
        assert_refused(glsg_here("report", name, "-o", "report"), cause)
    assert not Path("report").exists()


def test_the_claims_are_computed_from_the_runs():
    def member(eps, lam):
        errors = np.full(3, eps**2 * (1 + 7 * (lam != 0.5)))
        series = {"time": np.arange(3), "tau": np.array([0, 0.1, 1]), "k": np.arange(4)}
        series.update(error_gamma=errors, max_error_gamma=errors)
        return Results(Path(), {"eps": eps, "lam": lam, "seed": 1}, series, {}, ())

    runs = [member(eps, lam) for eps in (2**-5, 2**-4, 2**-3) for lam in (0, 0.5, 1)]
    judgements = judge_claims(Study({}, runs, failed=[]))
    table = claims_table(judgements, runs[0])
    untested = sum(judgement.verdict is Verdict.UNTESTED for judgement in judgements)
    assert table.rows[0][0] == "differs" and table.rows[0][2:5] == ["250", "8", "Figures 4 and 5"] and table.rows[0][5]
    found = {row[1]: [*row[2:4], row[0]] for row in table.rows}
    assert found["The error of γ falls as ε² for λ = ½, at τ = 1."] == ["2", "2", "agrees"] and untested > 30


def test_what_the_scheme_decides_is_marked_and_never_fitted():
    for scheme in ("slow", "exponential"):
        sweep(scheme, scheme=scheme, eps=[2**-4, 2**-5, 2**-6], n=48, k0=3, tau_end=0.1, outputs=1, fields="none")
        report(scheme, f"{scheme}-report")
    slow, true = (
        [row for row in rows(f"{scheme}-report/figure06.csv") if " δ " in row["panel"]]
        for scheme in ("slow", "exponential")
    )
    assert all(float(a["value"]) < 0.7 * float(b["value"]) for a, b in zip(slow, true, strict=True))
    assert all("scheme" in row["decided by"] for row in slow) and not any("scheme" in row["decided by"] for row in true)
    (claim,) = (row for row in rows("slow-report/claims.csv") if "δ falls" in row["claim"])
    assert claim["verdict"] == "not judged" and "--scheme exponential" in claim["remark"]
    page = Path("slow-report/index.html").read_text()
    assert (
        page.index("not reliable, because the time steps have damped")
        < page.index("<img")
        < page.index("hyperviscosity = ")
    )


def test_a_slope_stops_at_a_marked_point():
    x = 2.0 ** np.arange(-5, 0)
    panels = Panels(1, 1, panel_size=(3, 2))
    axes = panels.prepare_against_eps(0, 0, y="error")
    panels.draw_curve(
        axes,
        "a",
        x,
        x**2 * [1, 0.01, 1, 1, 1] * [9, 1, 1, 1, 1],
        fit_slope=True,
        causes=[set(), {"scheme"}, set(), set(), set()],
    )
    line, open_marker = axes.lines
    assert panels.slopes[line] == pytest.approx(2)
    assert open_marker.get_xdata() == x[1] and open_marker.get_markerfacecolor() == "white"
    assert open_marker.get_color() == line.get_color()


def test_an_error_that_grows_with_the_grid_is_marked():
    errors = [run(f"{n}.h5", n=n, lam=1, scheme="slow", tau_end=0.5, outputs=1).errors["gamma"][-1] for n in (48, 96)]
    assert errors[1] > 1.5 * errors[0]
    page = report("48.h5", "report").read_text()
    assert re.search(
        r"γ are not reliable, because the grid is too coarse.*\n<pre>glsg run .*--n 96",
        page,
    )


def test_a_model_without_a_lambda_is_not_given_one():
    sweep("study", balance_model="delta-gamma", eps=[0.25, 0.125], **TINY)
    assert "delta-gamma model with λ" not in report(next(Path("study").glob("*.h5")), "one").read_text()
    report("study", "report")
    assert {row["curve"] for row in rows("report/figure06.csv")} == {"delta-gamma"}


def test_a_series_in_physical_units_shows_its_wave_at_its_frequency():
    f, g, depth, width = 1e-4, 0.02, 500, 4e5
    x, t, k = np.arange(16) * width / 16, np.arange(32)[:, None, None] * 3600.0, 2 * np.pi * 2 / width
    omega = np.sqrt(f**2 + g * depth * k**2)
    phase = (k * x - omega * t) * np.ones((16, 1))
    fields = {"eta": (1, "m"), "u": (omega / (k * depth), "m/s"), "v": (-1j * f / (k * depth), "m/s")}
    data = {n: (("time", "y", "x"), (a * np.exp(1j * phase)).real, {"units": u}) for n, (a, u) in fields.items()}
    coords = {
        "x": ("x", x, {"units": "m"}),
        "y": ("y", x, {"units": "m"}),
        "time": ("time", t.ravel() / 3600, {"units": "hours"}),
    }
    xr.Dataset(data, coords).to_netcdf("wave.nc", engine="h5netcdf")
    balance_file("wave.nc", "split.h5", f=f, g=g, depth=depth, time_index="all", method="geostrophic")
    page = report("split.h5", "report").read_text()
    assert "L/U" not in page and "Over 32 records" in page and len(rows("report/series.csv")) == 64
    waves = [
        row for row in rows("report/frequencies.csv") if "imbalance" in row["curve"] and "of u [m² s⁻²]" in row["panel"]
    ]
    assert float(max(waves, key=lambda row: float(row["value"]))["x"]) == pytest.approx(omega / f, abs=0.3)
