"""The report of a split of the whole sphere, on flows whose parts are known."""

import html
from pathlib import Path

import hough_waves
import numpy as np
import on_the_sphere as sphere
import pytest
import xarray as xr
from helpers import assert_refused, glsg_here

import glsg_mpi
from glsg_mpi.analysis.global_splits import GlobalSplit, SplitMap
from glsg_mpi.analysis.global_waves import ByLatitude
from glsg_mpi.reporting.global_splits.films import film_panel

# The last number is each mode's energy in m²/s², and they add up to 40.
SLOW = hough_waves.mode("rossby", 2, 32.0) + hough_waves.mode("mixed", 3, 4.0)
KELVIN = hough_waves.mode("kelvin", 1, 3.0)
FAST = KELVIN + hough_waves.mode("westward_gravity", 4, 1.0)
LONGITUDES = np.arange(0, 360, 10.0)
LATITUDES = np.linspace(-90, 90, 19)
LINEAR = {"geometry": "sphere", "method": "geostrophic", "n": "T10"}


def all_waves(lon, lat):
    h, u, v = (SLOW + FAST)(lon, lat)
    return hough_waves.DEPTH + h, u, v


def the_waves(longitudes=LONGITUDES, latitudes=LATITUDES):
    return sphere.dataset(longitudes, latitudes, all_waves)


def split_of(data, name="in.nc", **options):
    data.to_netcdf(name)
    glsg_mpi.balance_file(name, "split.nc", **{**LINEAR, **options})
    return Path("split.nc")


def text_of(split):
    return html.unescape(glsg_mpi.report(split, "report").read_text("utf-8"))


def exact_on(coordinates, waves):
    return waves(*np.meshgrid(np.radians(coordinates.x), np.radians(coordinates.y)))


def curve(figure, name, panel=""):
    """Its x and its values."""
    points = [point for point in figure.panels.points if point.curve == name and point.panel.startswith(panel)]
    return np.array([(point.x, point.value) for point in points]).T


def mean_square_speed(waves):
    _, u, v = waves(*sphere.angles(48))
    return sphere.mean(u**2 + v**2)


def test_the_page_has_the_shares_the_energies_and_the_maps_of_known_waves(maps, figures):
    text = text_of(split_of(the_waves(), name="<i>$in$.nc"))
    share = 100 * np.sqrt(mean_square_speed(FAST) / mean_square_speed(SLOW + FAST))
    assert f"Of the flow's rms velocity, {share:.2g} % is gravity waves or other imbalance" in text
    assert "Rossby waves have 80 %, mixed Rossby–gravity waves 10 %, Kelvin waves 7.5 % and the other gravity" in text
    assert "a Kelvin wave can be slower than a Rossby wave" in text and "with the mean depth 3000 m" in text
    assert "The truncation resolves all of the input." in text
    assert "<i>" not in Path("report/index.html").read_text("utf-8")
    assert curve(figures["energies"], "Kelvin")[:, 0] == pytest.approx([1, 3])
    assert curve(figures["energies"], "westward gravity")[:, 3] == pytest.approx([4, 1])

    coordinates, balanced = maps["height of the surface, less its mean", "η [m]"]
    np.testing.assert_allclose(balanced, exact_on(coordinates, SLOW)[0], atol=1e-9)
    np.testing.assert_allclose(maps["height", "h [m]"][1], exact_on(coordinates, FAST)[0], atol=1e-9)
    np.testing.assert_allclose(maps["Kelvin waves' height", "h [m]"][1], exact_on(coordinates, KELVIN)[0], atol=1e-9)


def staggered():
    """u lies half a cell to the east of h, and v half a cell to the north, in cm/s."""
    centres = LATITUDES[1:] - 5
    u = the_waves(LONGITUDES + 5, centres).u.rename(lon="lon_u")
    v = the_waves(LONGITUDES, centres + 5).v.rename(lat="lat_v")
    return the_waves(LONGITUDES, centres).assign(u=u, v=(100 * v).assign_attrs(units="cm s-1"))


@pytest.mark.parametrize(
    "data",
    [
        the_waves(LONGITUDES - 175, LATITUDES[::-1]).transpose("lon", "lat"),
        the_waves(np.linspace(360, 0, 37), sphere.gaussian(16)[0]),
        staggered(),
    ],
    ids=["transposed, from the north and the date line", "westward, with the end repeated", "staggered"],
)
def test_any_grid_is_seen_upright_and_weighed_by_area(data):
    with GlobalSplit(split_of(data)) as split:
        shown = SplitMap(split, {}, "geostrophic")
        assert (np.diff(shown.latitudes) > 0).all() and np.diff(shown.longitudes) == pytest.approx([10] * 35)
        exact = FAST(*np.meshgrid(np.radians(shown.longitudes), np.radians(shown.latitudes)))
        np.testing.assert_allclose([shown.field(f"imbalance_{name}") for name in "huv"], exact, atol=1e-9)
        velocity = ByLatitude.of_velocity(shown)
        assert velocity.everywhere.imbalance**2 == pytest.approx(mean_square_speed(FAST), rel=1e-3)
        stored = split.data.uncertainty_u.sortby("lat")
        assert velocity.uncertainty == pytest.approx(stored.values)


def test_the_doubt_is_told_by_area():
    latitudes = np.array([-45.0, -10, 10, 45])
    sizes = ByLatitude(latitudes, np.array([0.3, 0.1, 0.3, 0.3]), np.array([1.0, 2, 0, 1]), np.array([0.1, 0, 2, 0.1]))
    assert sizes.in_the_tropics == pytest.approx((1, np.sqrt(3))) and sizes.in_the_tropics.is_in_doubt
    assert sizes.elsewhere == pytest.approx((1, 0.1)) and not sizes.elsewhere.is_in_doubt
    assert sizes.share_in_doubt == pytest.approx(0.3)


def steady_flow():
    """Williamson's case 2, which is all balanced."""
    return sphere.dataset(LONGITUDES, LATITUDES, lambda lon, lat: sphere.tilted_rotation(lon, lat, 0)[:3])


def test_what_lies_past_the_truncation_is_unresolved_and_no_wave(no_maps):
    ripples = hough_waves.ripples(13)
    rough = sphere.on_our_grid(36, lambda lon, lat: np.add(all_waves(lon, lat), ripples(lon, lat)))
    share = 100 / np.sqrt(1 + mean_square_speed(SLOW + FAST) / mean_square_speed(ripples))
    assert f"The unresolved scales have {share:.2g} % of the rms velocity" in text_of(split_of(rough))


def test_a_methods_own_error_is_not_sold_as_waves(no_maps):
    text = text_of(split_of(steady_flow()))
    assert "by the method geostrophic, but much of that may be the method's own error." in text
    assert "so do not take that for waves there" in text and "the same at every longitude" in text


def test_of_several_methods_the_best_leads(figures, no_maps):
    text = text_of(split_of(steady_flow(), method="geostrophic,delta-gamma"))
    assert "imbalance, by the method delta-gamma" in text and "In the velocity, geostrophic finds" in text
    assert len({point.curve for point in figures["uncertainty"].panels.points}) == 4


def test_winds_alone_get_their_height(maps, figures):
    flow = steady_flow()
    text = text_of(split_of(flow.drop_vars("h"), method="delta-gamma", keep="vorticity", depth="2363m"))
    coordinates, height = maps["height of the surface, less its mean", "η [m]"]
    drop = float(flow.h.max() - flow.h.min())
    assert height[:, 0] == pytest.approx(drop * (1 / 3 - np.sin(np.radians(coordinates.y)) ** 2), abs=1e-3)
    assert f"The height that belongs to the winds varies by {round(drop * np.sqrt(4 / 45), -1):g} m (rms)." in text
    assert "need a height too" in text and "not really one layer" in text
    assert " ".join(figures) == "balanced waves uncertainty potentials"


@pytest.fixture
def analysis():
    """Three days of three levels. The waves grow with both, and the last map at 500 hPa would dry the layer."""

    def flow(strength, deepening):
        def fields(lon, lat):
            h, u, v = np.array(SLOW(lon, lat)) + strength * np.array(FAST(lon, lat))
            return deepening * h, u, v

        return sphere.dataset(LONGITUDES, LATITUDES, fields)

    days = [[flow(day * level / 10, 1000 if (day, level) == (3, 2) else 1) for level in (3, 2, 1)] for day in (1, 2, 3)]
    dates = np.array(["2020-01-01", "2020-01-02", "2020-01-03"], "M8[ns]")
    levels = ("level", [850, 500, 200], {"units": "hPa"})
    data = xr.combine_nested(days, ["time", "level"]).assign_coords(time=dates, level=levels)
    return data.assign(h=(data.h + 5500).assign_attrs(units="m", standard_name="geopotential_height"))


def test_of_many_maps_one_is_read_and_a_failed_one_is_listed(analysis, figures, no_maps, monkeypatch):
    split = split_of(analysis, depth="3km")
    places_read = set()
    field = SplitMap.field
    monkeypatch.setattr(SplitMap, "field", lambda self, name: places_read.add(str(self.place)) or field(self, name))
    text = text_of(split)
    assert len(places_read) == 1 and "9 maps, and this page shows that for level = 500 hPa, time = 2020-01-02." in text
    assert "Of the file's 9 answers, 1 failed." in text and "level = 500 hPa, time = 2020-01-03" in text
    assert "too shallow" in text and "a greater --depth" in text
    assert "(level = 200 hPa, time = 2020-01-01) to " in text and "(level = 850 hPa, time = 2020-01-03)." in text

    stored = 100 * xr.load_dataset(split).imbalance
    levels, shares = curve(figures["against-level"], "imbalance by geostrophic", "share of the rms velocity")
    assert list(levels) == [200, 500, 850] and shares == pytest.approx(stored.isel(time=1).sel(level=levels).values)
    days, shares = curve(figures["against-time"], "imbalance by geostrophic", "share of the rms velocity")
    assert list(days) == [0, 1, 2] and shares == pytest.approx(stored.sel(level=500).values, nan_ok=True)


def test_the_split_of_a_run_is_shown_in_si_units_over_its_ground(mountain, maps):
    glsg_mpi.balance_file(mountain.path, "split.h5", method="delta-gamma", time_index=0)
    text = text_of("split.h5")
    coordinates, surface = maps["height of the surface, less its mean", "η [m]"]
    drop = (6.37122e6 * 7.292e-5 * 20 + 20**2 / 2) / 9.80616
    assert surface.mean(axis=1) == pytest.approx(drop * (1 / 3 - np.sin(np.radians(coordinates.y)) ** 2), abs=10)
    assert coordinates.ground is not None and "the mean depth 5620 m" in text and "one layer. What" not in text


def test_a_file_that_lacks_a_variable_is_refused_as_damaged():
    parts = xr.load_dataset(split_of(the_waves()))
    parts.to_netcdf("whole.nc")
    assert glsg_mpi.report("whole.nc", "report").exists()
    for name in ("uncertainty_u", "energy_mixed"):
        parts.drop_vars(name).to_netcdf(f"no-{name}.nc")
        assert_refused(glsg_here("report", f"no-{name}.nc", "-o", name), f"lacks '{name}'")


def test_a_film_follows_the_time_at_the_pages_level(analysis, monkeypatch):
    split = split_of(analysis, depth="3km")
    with GlobalSplit(split) as opened:
        panel = film_panel(opened, "kelvin_u")
        assert panel.title(0) == "geostrophic, level = 500 hPa, time = 2020-01-01"
        np.testing.assert_allclose(panel.read(1), 0.4 * exact_on(panel.coordinates, KELVIN)[1], atol=1e-9)

    monkeypatch.setattr("glsg_mpi.reporting.report.fill_page", lambda *_, **__: None)
    monkeypatch.setattr("glsg_mpi.reporting.drawing.films.Film.write", lambda film, path, progress: [])
    assert "kelvin_u at 3 outputs" in glsg_mpi.report(split, "report", movie="kelvin-u").read_text("utf-8")
    assert_refused(glsg_here("report", split, "--movie", "kelvin", "-o", "other"), "kelvin_h")
