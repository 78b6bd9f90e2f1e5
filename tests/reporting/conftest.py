import numpy as np
import pytest


@pytest.fixture
def maps(monkeypatch):
    """The first map that is drawn with each title and label, as its coordinates and its values."""
    # At the top this would start MPI in pytest's own process, whose workers could then start no mpirun.
    from glsg_mpi.reporting.drawing.maps import MapPanels

    drawn = {}
    draw_map = MapPanels.draw_map

    def noting(panels, row, column, values, *, title, bar_label, **options):
        drawn.setdefault((title, bar_label), (panels.coordinates, values))
        return draw_map(panels, row, column, values, title=title, bar_label=bar_label, **options)

    monkeypatch.setattr(MapPanels, "draw_map", noting)
    return drawn


@pytest.fixture
def no_maps(monkeypatch):
    """They take most of the time, and have tests of their own."""
    monkeypatch.setattr("glsg_mpi.reporting.drawing.maps.MapPanels.draw_map", lambda *_, **__: None)


def stored_run(folders, **parameters):
    """A short run of shallow water, as a report sees it."""
    from glsg_mpi import run
    from glsg_mpi.reporting.vorticity import with_vorticity
    from glsg_mpi.storage.in_si import in_si_units
    from glsg_mpi.storage.results import read_results

    path = folders.mktemp("shared") / "run.h5"
    run(path, **{"model": "sw", "outputs": 2, "reproducible": True, **parameters})
    return in_si_units(with_vorticity(read_results(path)))


@pytest.fixture(scope="session")
def sponged(tmp_path_factory):
    """It does not rotate, and has a sponge all round."""
    return stored_run(tmp_path_factory, f=0, n="24x16", k0=2, sponge=0.25, t_end=8, budgets=True, probes=1, outputs=8)


@pytest.fixture(scope="session")
def equator(tmp_path_factory):
    sea = {"f": 0, "beta": 2e-11, "g": 0.05, "depth": 150, "length": "2400kmx3200km", "sponge": 0.375}
    return stored_run(tmp_path_factory, **sea, n="16x32", k0=2, t_end="2d")


@pytest.fixture(scope="session")
def southern(tmp_path_factory):
    """A β-plane in the mirror, with a sponge all round."""
    sea = {"f": -1e-4, "beta": 1e-11, "g": 0.05, "depth": 500, "length": "960km", "sponge": 0.375, "sponge_edges": "xy"}
    return stored_run(tmp_path_factory, **sea, n=32, k0=2, t_end="3h", averages="u")


@pytest.fixture(scope="session")
def dam_break(tmp_path_factory):
    """In a channel of 64 × 4 points, 2 m apart."""
    import xarray as xr

    x = 2.0 * np.arange(64)
    rest = np.zeros((4, 64))
    h = rest + 1 + 0.1 * (np.tanh((x - 44) / 6) - np.tanh((x - 84) / 6))
    fields = {"h": (h, "m"), "u": (rest, "m/s"), "v": (rest, "m/s")}
    variables = {name: (("y", "x"), values, {"units": units}) for name, (values, units) in fields.items()}
    path = tmp_path_factory.mktemp("shared") / "dam.nc"
    xr.Dataset(variables, {"x": ("x", x, {"units": "m"}), "y": ("y", x[:4], {"units": "m"})}).to_netcdf(path)
    physics = {"f": 0, "g": 9.81, "viscosity": "2m2/s"}
    return stored_run(tmp_path_factory, initial=path, **physics, t_end="4s", budgets=True)


@pytest.fixture(scope="session")
def galewsky(tmp_path_factory):
    return stored_run(tmp_path_factory, initial="galewsky", n="T31", t_end="12h", probes=1)


@pytest.fixture(scope="session")
def mountain(tmp_path_factory):
    """Williamson's case 5, with a user's field that is 10 + sin² of the latitude."""
    from glsg_mpi.spectral.sphere.harmonics import gaussian_latitudes

    level = 10 + gaussian_latitudes(32).sines[:, None] ** 2 + np.zeros(64)
    extras = {"tracers": "blob", "averages": "u,v", "budgets": True, "diagnostics": {"level": lambda flow, t: level}}
    return stored_run(tmp_path_factory, initial="williamson-5", n="T21", t_end="2h", **extras)


@pytest.fixture(scope="session")
def floored(tmp_path_factory):
    """L1 beside shallow water, in a southern belt of a sphere whose f has a floor."""
    flow = {"geometry": "sphere", "n": "T15", "k0": 2, "coriolis": "floor:0.5", "belt": -55, "amplitude": 0.05}
    return stored_run(tmp_path_factory, **flow, model="both", t_end=0.2, rebalance="delta-gamma")


@pytest.fixture
def figures(monkeypatch):
    """The panels and the caption of each figure that goes onto a page, by the name of its files."""
    from glsg_mpi.reporting.page import Page

    added = {}
    add_figure = Page.add_figure

    def noting(page, name, title, drawn):
        added.setdefault(name, drawn)
        add_figure(page, name, title, drawn)

    monkeypatch.setattr(Page, "add_figure", noting)
    return added


@pytest.fixture
def page(tmp_path):
    """A page for single parts of a report, which are far quicker than the whole."""
    from glsg_mpi.reporting.drawing.style import palette_of_one_report
    from glsg_mpi.reporting.page import Page

    with palette_of_one_report():
        yield Page(tmp_path, tmp_path)
