"""The report of a run in layers, and those of sweeps and convergence studies."""

import re
import shlex

import numpy as np
import pytest
from helpers import assert_ok, glsg_here

import glsg_mpi
from glsg_mpi.analysis.global_splits import GlobalSplit, SplitMap
from glsg_mpi.analysis.global_waves import ByLatitude, WaveEnergies
from glsg_mpi.reporting.commands import balance_command, repeat_command
from glsg_mpi.reporting.fields import shown_field
from glsg_mpi.reporting.inputs import read_inputs
from glsg_mpi.reporting.layers import say_which_are_shown, shown_layers
from glsg_mpi.reporting.page import Page
from glsg_mpi.reporting.report import write_report
from glsg_mpi.reporting.runs.budgets import describe_budgets
from glsg_mpi.reporting.runs.summary import run_summary
from glsg_mpi.reporting.runs.vertical_section import vertical_sections
from glsg_mpi.reporting.vorticity import with_vorticity
from glsg_mpi.storage.in_si import in_si_units
from glsg_mpi.storage.results import read_results

SMALL = {"n": 12, "k0": 2, "amplitude": 0.02, "outputs": 1}
MODEL_UNITS = {"layers": [0.25, 0.75], "gravities": [3, 2], "t_end": 0.1}
SOUTHERN_SEA = {"layers": "500m:3500m", "gravities": "9.81:0.02", "f": -1e-4, "length": "600km"}


def as_reported(path, **parameters):
    glsg_mpi.run(path, **{"model": "sw", **parameters})
    return in_si_units(with_vorticity(read_results(path)))


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    extras = {"topography": "seamount:300m", "budgets": True, "hyperviscosity": 0, "tracers": "blob", "probes": 1}
    own = {"diagnostics": {"top": lambda flow, t: flow.array("h")[0], "each": lambda flow, t: flow.array("u")}}
    settings = {**SOUTHERN_SEA, **SMALL, **extras, **own, "n": 24, "dt_factor": 0.1, "tracer_layers": 2}
    return as_reported(tmp_path_factory.mktemp("sea") / "sea.h5", **settings, t_end="2d", averages="h")


@pytest.fixture
def titles(monkeypatch):
    """Those of a report's figures, which are made but not rendered."""
    noted = []
    monkeypatch.setattr(Page, "add_figure", lambda page, name, title, drawn: noted.append(page._with_part(title)))
    return noted


def curve(drawn, label):
    return np.array([point.value for point in drawn.panels.points if point.curve == label])


def test_each_layer_has_its_figures_and_the_page_says_what_the_layers_are(sea, titles, no_maps, tmp_path):
    text = glsg_mpi.report(sea.path, tmp_path).read_text()
    for title in ("The shallow-water fields", "The time means", "Your own fields"):
        assert {f"{title}, in layer 1", f"{title}, in layer 2"} <= set(titles)
    assert [title for title in titles if "tracers" in title] == ["The shallow-water tracers, in layer 2"]
    assert {"Your own fields", "A vertical section", "The vertical modes"} <= set(titles)
    assert "2 layers on the ground, with depths of 500 and 3500 m, and gravities of 9.81 and 0.02 m s⁻²" in text
    assert " g = " not in text and " depth = " not in text


def test_a_map_is_of_its_own_layer_less_that_layer_at_rest(sea):
    data = glsg_mpi.open_results(sea.path, physical="all").isel(time=-1)
    top, lowest = shown_layers(sea).values()
    expected = [
        (top, "sw_q", "q₁ − f/H₁ [m⁻¹ s⁻¹]", data.sw_q[0] + 1e-4 / 500),
        (top, "sw_h", "h₁ − H₁ [m]", data.sw_h[0] - 500),
        (lowest, "sw_h", "h₂ + b − H₂ [m]", data.sw_h[1] + data.topography - 3500),
    ]
    for layer, name, label, values in expected:
        field = shown_field(layer, name)
        assert field.label == label
        np.testing.assert_allclose(field.read(1), values, atol=1e-9 * abs(values).max().item())


def test_the_section_stands_on_the_summit_and_piles_the_layers_on_it(sea):
    data = glsg_mpi.open_results(sea.path, physical="all").isel(time=-1)
    line = data.isel(x=data.topography.max("y").argmax("x"))
    drawn = vertical_sections(sea)
    surface, interface, ground = (each.get_ydata() for each in drawn.panels.axes[1, 0].lines)
    np.testing.assert_allclose(ground, line.topography - 4000)
    np.testing.assert_allclose([surface - interface, interface - ground], line.sw_h)
    np.testing.assert_allclose(drawn.panels.axes[1, 0].collections[1].get_array()[0, ::2], line.sw_u[1, :-1])
    assert abs(curve(drawn, "top of layer 1")).max() < 0.01 * abs(curve(drawn, "top of layer 2")).max()


def test_with_no_damping_the_conversion_is_what_the_kinetic_energy_gains(sea, page, figures):
    describe_budgets(page, sea)
    conversion = curve(figures["conversion"], "conversion")[-1]
    assert conversion != 0
    for label in ("kinetic energy gained", "potential energy lost"):
        assert curve(figures["conversion"], label)[-1] == pytest.approx(conversion, rel=0.02)


def test_of_many_layers_three_are_shown_and_they_hang_over_an_abyss(tmp_path, page):
    run = as_reported(tmp_path / "a.h5", **SMALL, layers=[0.125] * 8, gravities=[3] * 8, abyss=True, t_end=0.01)
    say_which_are_shown(page, 8)
    page.write()
    assert "Of the 8 layers, only the layers 1, 4 and 8 have" in (tmp_path / "index.html").read_text()
    assert list(shown_layers(run)) == ["layer 1", "layer 4", "layer 8"]
    interfaces = np.array([line.get_ydata() for line in vertical_sections(run).panels.axes[0, 0].lines])
    assert not interfaces[0].any()
    np.testing.assert_allclose(interfaces.mean(axis=1), -np.arange(9) / 8, atol=0.01)

    command = repeat_command([run], {}, suffix="again")
    assert_ok(glsg_here(*shlex.split(command)[1:-1], tmp_path / "again.h5"))
    assert read_results(tmp_path / "again.h5").config == run.config


def test_on_the_sphere_each_layer_has_its_own_vorticity_and_no_scale_is_called_a_gravity(tmp_path):
    planet = {"geometry": "sphere", "layers": "4km:6km", "gravities": "9.81:1", "n": "T15", "k0": 2, "t_end": "1h"}
    stored = as_reported(tmp_path / "stored.h5", **planet, outputs=1, fields="sw_vorticity")
    derived = as_reported(tmp_path / "derived.h5", **planet, outputs=1, fields="sw_u,sw_v")
    lower = shown_layers(derived)["layer 2"]
    np.testing.assert_allclose(lower.field("sw_vorticity", 1), stored.field("sw_vorticity", 1, 1), atol=1e-15)
    assert "The planet has the Earth's radius and rotation." in run_summary(derived).what_was_run


def test_a_film_gives_each_layer_its_own_colours(sea, monkeypatch, tmp_path):
    films = []
    monkeypatch.setattr("glsg_mpi.reporting.drawing.films.Film.write", lambda film, *_: films.append(film) or [])
    monkeypatch.setattr("glsg_mpi.reporting.report.fill_page", lambda *_, **__: None)
    glsg_mpi.report(sea.path, tmp_path, movie="u")
    speeds = abs(glsg_mpi.open_results(sea.path, physical="all").sw_u).max(["time", "y", "x"])
    np.testing.assert_allclose([panel.own_limit for panel in films[0].film_panels], speeds)


def test_the_papers_claims_are_not_judged_on_layers(tmp_path, titles, no_maps):
    glsg_mpi.sweep(tmp_path / "sweep", **SMALL, **MODEL_UNITS, eps=2**-5, lam=[0, 0.5])
    text = glsg_mpi.report(tmp_path / "sweep", tmp_path / "report").read_text()
    assert "claims nothing for several" in text and "of the paper's" not in text.replace("&#x27;", "'")
    assert "The shallow-water flow (like the paper's figure 2, which is of one layer)" in titles


def test_a_sweep_over_the_gravities_is_drawn_against_them_alone(tmp_path, titles, no_maps):
    lists = {"gravities": "9.81:0.02,9.81:0.04"}
    glsg_mpi.sweep(tmp_path / "sweep", **{**SOUTHERN_SEA, **SMALL, **lists}, model="sw", t_end="1h")
    glsg_mpi.report(tmp_path / "sweep", tmp_path / "report")
    assert titles == ["The results against gravities", "The results in time", "sw_q at the end, in layer 1"]


def test_a_contest_in_layers_opens_with_the_leads_of_l1(tmp_path, titles):
    """The leads are those of the finer grid."""
    flow = {**SMALL, **MODEL_UNITS, "amplitude": 0.2, "eps": 0.25, "t_end": 1, "n": [16, 24], "fields": "none"}
    glsg_mpi.sweep(tmp_path / "sweep", **flow, lam=[0, 0.5, 1])
    glsg_mpi.sweep(tmp_path / "sweep", **flow, balance_model="quasi-geostrophic")
    errors = glsg_mpi.open_results(tmp_path / "sweep").error_q.sel(n=24).isel(time=-1).squeeze()
    of_0, of_l1, of_1 = errors.sel(balance_model="glsg").values
    of_rival = errors.sel(balance_model="quasi-geostrophic", lam=0.5).item()

    finding = write_report(tmp_path / "sweep", tmp_path / "report", overwrite=False, animate=False, comm=None).finding
    assert finding.startswith("In layers, Salmon's L1 (λ = ½) is still the best of its family")
    in_its_family, over_the_rival = map(float, re.findall(r"error in q is (\S+) times its own", finding))
    assert in_its_family == pytest.approx(min(of_0, of_1) / of_l1, rel=0.05)
    assert over_the_rival == pytest.approx(of_rival / of_l1, rel=0.05)


def test_a_split_in_a_box_has_the_maps_of_each_layer_and_a_command_that_runs(sea, maps, titles, tmp_path):
    glsg_mpi.balance_file(sea.path, tmp_path / "split.h5", method="geostrophic,nnmd-1")
    text = glsg_mpi.report(tmp_path / "split.h5", tmp_path / "report").read_text()
    data = glsg_mpi.open_results(tmp_path / "split.h5", physical="all").sel(balance="geostrophic")
    for number, symbol in {1: "u₁", 2: "u₂"}.items():
        _, values = maps["imbalanced u", f"{symbol} [m s⁻¹]"]
        np.testing.assert_allclose(values, data.imbalance_u.sel(layer=number))
    assert "By vertical mode" in text and " g = " not in text

    command = balance_command(read_results(tmp_path / "split.h5"), "geostrophic")
    assert_ok(glsg_here(*shlex.split(command)[1:-1], tmp_path / "again.h5"))


def test_a_split_of_the_sphere_is_of_the_whole_depth_however_its_layers_were_stored(tmp_path, titles, no_maps):
    planet = {"geometry": "sphere", "gravities": "9.81:1", "n": "T15"}
    glsg_mpi.run(tmp_path / "run.h5", **planet, layers="2km:8km", k0=2, froude=0.01, t_end="6h", outputs=1, model="sw")
    last = glsg_mpi.open_results(tmp_path / "run.h5", physical="all").isel(time=-1)
    flow = last[["sw_h", "sw_u", "sw_v"]].rename(sw_h="h", sw_u="u", sw_v="v", layer="zl").drop_attrs(deep=False)
    answer = glsg_mpi.balance_dataset(flow.isel(zl=[1, 0]).drop_encoding(), **planet, method="geostrophic")
    answer.to_netcdf(tmp_path / "split.nc", engine="h5netcdf")

    with GlobalSplit(tmp_path / "split.nc") as split:
        shown = SplitMap(split, {}, "geostrophic")
        assert shown.area_mean(shown.field("balanced_h")) == pytest.approx(2000)
        speed2 = ((last.sw_u**2 + last.sw_v**2).mean("longitude") * last.area_weight).sum("latitude") @ last.layer_depth
        imbalance = ByLatitude.of_velocity(shown).everywhere.imbalance / np.sqrt(speed2 / 1e4)
        assert imbalance == pytest.approx(shown.value("imbalance"), rel=1e-3)
        by_mode = [WaveEnergies(shown, mode).whole for mode in (0, 1)]
        np.testing.assert_allclose(by_mode, last.sw_mode_energy / 1e4, rtol=1e-3)
    glsg_mpi.report(tmp_path / "split.nc", tmp_path / "report")
    assert {"The Kelvin waves alone, in layer 2", "The energy of each kind of wave, in vertical mode 2"} <= set(titles)


@pytest.mark.parametrize(("dimension", "order"), [("layer", [1, 0]), ("zl", [0, 1]), ("layer", [0, 1])])
def test_a_saved_split_of_a_box_needs_its_layers_as_our_files_have_them(sea, tmp_path, dimension, order):
    last = glsg_mpi.open_results(sea.path, physical="all").isel(time=-1, layer=order, drop=True)
    flow = last[["sw_h", "sw_u", "sw_v"]].rename(sw_h="h", sw_u="u", sw_v="v", layer=dimension).drop_attrs(deep=False)
    answer = glsg_mpi.balance_dataset(flow.drop_encoding(), f=-1e-4, gravities="9.81:0.02", method="geostrophic")
    answer.to_netcdf(tmp_path / "split.nc", engine="h5netcdf")
    if (dimension, order) == ("layer", [0, 1]):
        assert read_inputs([tmp_path / "split.nc"])
    else:
        with pytest.raises(glsg_mpi.InputError, match="along its input's own dimension"):
            read_inputs([tmp_path / "split.nc"])
