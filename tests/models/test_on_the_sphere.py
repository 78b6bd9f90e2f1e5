"""Shallow water on the sphere, against values from an independent code, published ones and exact solutions."""

import numpy as np
import on_the_sphere as sphere
import pytest
from on_the_sphere import DAY, after

import glsg_mpi

UNDAMPED = {"hyperviscosity": 0}


def reference_start(nx=96):
    return glsg_mpi.Flow.from_arrays(*sphere.reference_flow(*sphere.angles(nx)), eps=0.25, k0=2, geometry="sphere")


@pytest.mark.parametrize("scheme", ["rk4", "exponential"])
@pytest.mark.parametrize(
    ("t", "viscosity", "expected", "tolerance"),
    [
        (0, 0, [0.998106915, -0.02630140455, -0.101473317, 0.0], 3e-9),
        (1, 0, [0.9696794836, -0.08187060236, -0.06022417247, 0.02269960609], 1e-7),
        (1, 0.02, [0.9712123208, -0.07875229248, -0.05826539074, 0.02097567244], 1e-7),
    ],
)
def test_the_values_of_an_independent_code(scheme, t, viscosity, expected, tolerance):
    """h, u, v and δ at the latitude of index 36 and the longitude of index 8."""
    model = glsg_mpi.make_model("sw", reference_start(), scheme=scheme, viscosity=viscosity, dt_factor=0.1, **UNDAMPED)
    model.advance(t)
    found = [model.flow().array(name)[36, 8] for name in ("h", "u", "v", "delta")]
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def standard(name, n="T85", **parameters):
    return glsg_mpi.make_model("sw", initial=name, n=n, **parameters)


def extent(values):
    return [float(values.min()), float(values.max())]


def test_galewskys_jet_after_four_hours():
    """Their table has two digits of δ. Its least value is −2.15e-6 in an independent code at this truncation."""
    data = after(standard("galewsky", **UNDAMPED), 4 * 3600)
    assert extent(data.h) == pytest.approx([9052, 10182], abs=0.6)
    assert extent(data.delta) == pytest.approx([-2.15e-6, 3.7e-6], abs=0.05e-6)


def test_with_a_shorter_step_its_divergence_is_that_of_the_independent_code():
    data = after(standard("galewsky", dt_factor=0.25, **UNDAMPED), 4 * 3600)
    assert extent(data.delta) == pytest.approx([-2.15e-6, 3.75e-6], abs=0.005e-6)


def test_galewskys_jet_after_six_days():
    data = after(standard("galewsky", viscosity="1e5 m2/s", **UNDAMPED), 6 * DAY)
    assert extent(data.vorticity) == pytest.approx([-7.3e-5, 9.3e-5], rel=0.01)


def test_williamsons_mountain():
    """The published surface, of a T213 run, counts from the foot of the cone, whose mean is 17.42 m."""
    data = after(standard("williamson-5"), 15 * DAY)
    assert sphere.mean(data.h.values) == pytest.approx(5619.925, abs=2e-3)
    assert extent(data.h + data.topography + 17.42) == pytest.approx([5033.2, 5952.9], abs=1.5)


def test_williamsons_wave_starts_with_a_steady_divergence_and_moves_east():
    model = standard("williamson-6", "T42", scheme="rk4")
    assert model.grid.frame.scales.depth == pytest.approx(9522.997, abs=1e-3)
    grid = model.grid
    assert grid.rms(grid.div(model.rate()[1:])) < 1e-10 * grid.rms(grid.laplacian(model.state[0])) / model.eps

    before, later = (np.fft.rfft(after(model, t).v.values[48])[4] for t in (0, DAY))
    haurwitz_speed = (28 * 7.848e-6 - 2 * sphere.OMEGA) / 30  # which a free surface slows by a tenth or so
    assert 0.85 < -np.angle(later / before) / 4 / DAY / haurwitz_speed < 1


@pytest.mark.parametrize("scheme", ["rk4", "exponential"])
def test_williamsons_steady_flow_stays_to_round_off(scheme):
    data = after(standard("williamson-2", "T21", scheme=scheme, **UNDAMPED), 5 * DAY)
    h, u, v, _ = sphere.tilted_rotation(*sphere.angles(64), tilt=0)
    np.testing.assert_allclose(data.h, h, rtol=1e-12)
    np.testing.assert_allclose([data.u, data.v], [u, v], atol=1e-10)


def test_it_stays_across_the_poles_too_and_carries_a_tracer_round():
    start = sphere.on_our_grid(64, lambda lon, lat: sphere.tilted_rotation(lon, lat, np.pi / 2 - 0.05))
    lon, lat = sphere.angles(64)
    dye = np.exp(4 * (np.cos(lat) * np.sin(lon) - 1))  # on the equator, on its way to a pole
    parameters = {
        "coriolis": start.f.values,
        "tracers": dye,
        "dt_factor": 0.5,
        "t_end": "12d",
        "outputs": 4,
        **UNDAMPED,
    }
    glsg_mpi.run("tilted.h5", model="sw", geometry="sphere", initial=start[["h", "u", "v"]], **parameters)
    with glsg_mpi.open_results("tilted.h5", physical=True) as data:
        np.testing.assert_allclose(data.sw_h[-1], start.h, rtol=1e-11)
        np.testing.assert_allclose([data.sw_u[-1], data.sw_v[-1]], [start.u, start.v], atol=1e-9)
        assert abs(float(data.sw_tracer_0[1].max("longitude").idxmax())) > 85
        np.testing.assert_allclose(data.sw_tracer_0[-1], dye, atol=1e-6)


@pytest.mark.parametrize("scheme", ["rk4", "exponential"])
def test_the_invariants_converge_with_the_step(scheme):
    drifts = []
    for dt_factor in (1, 0.25):
        parameters = {"scheme": scheme, "t_end": 1, "outputs": 1, "dt_factor": dt_factor, "overwrite": True}
        glsg_mpi.run("run.h5", model="sw", initial=reference_start(), **parameters, **UNDAMPED)
        with glsg_mpi.open_results("run.h5") as data:
            assert data.sw_mass.values == pytest.approx(1, abs=1e-15)
            drifts.append([abs(np.diff(data[f"sw_{name}"])[0]) for name in ("energy", "enstrophy", "angular_momentum")])
    assert np.all(np.divide(*drifts) > 4**3) and np.max(drifts) < 1e-6


@pytest.mark.parametrize(
    ("start", "least_left"),
    [
        ({"geometry": "sphere", "depth": "10km", "amplitude": 0, "n": "T21"}, 0.99),
        ({"initial": "williamson-2", "n": "T42"}, 0.2),  # too weak to shorten the step, so the fastest are filtered
        ({"initial": "williamson-2", "n": "T42", "dt_factor": 0.7}, 0.2),
    ],
)
def test_small_waves_do_not_grow_in_100_days(start, least_left):
    model = glsg_mpi.make_model("sw", **start, **UNDAMPED)
    grid = model.grid
    steady = model.state.copy()
    waves = 1e-11 * grid.without_mean(np.exp(1j * grid.random_phases(1)) * grid.keep)
    model.restore(steady + np.stack([waves, *grid.zeros(2)]), t=0.0, steps=0)
    after(model, 100 * DAY)
    assert least_left < grid.rms(model.operators.dimensionless(model.state - steady)) / grid.rms(waves) < 1


def test_a_viscosity_spins_a_solid_rotation_down_at_twice_nu_over_the_radius_squared():
    _, lat = sphere.angles(16)
    flow = glsg_mpi.Flow.from_arrays(
        1 + 0 * lat, 1e-6 * np.cos(lat), 0 * lat, eps=1, k0=2, coriolis=0 * lat, geometry="sphere"
    )
    model = glsg_mpi.make_model("sw", flow, viscosity=0.1, dt_factor=0.1, **UNDAMPED)
    model.advance(5)
    np.testing.assert_allclose(model.flow().array("u"), 1e-6 * np.cos(lat) * np.exp(-0.25), rtol=1e-5)


def test_with_no_rotation_a_wave_has_the_frequency_of_its_degree():
    lon, lat = sphere.angles(16)
    wave = np.cos(lat) ** 2 * np.sin(lat) * np.cos(2 * lon)  # of the degree 3
    start = sphere.on_our_grid(16, lambda lon, lat: (800 + 1e-4 * wave, 0 * wave, 0 * wave))
    model = glsg_mpi.make_model("sw", initial=start, geometry="sphere", omega=0, radius="2000km", g=1.6, **UNDAMPED)
    phase = np.sqrt(1.6 * 800 * 12) / 2e6 * DAY
    np.testing.assert_allclose(after(model, DAY).h - 800, 1e-4 * wave * np.cos(phase), atol=1e-9)


def test_a_planet_that_turns_westward_has_the_mirror_image():
    def mirrored(lon, lat):
        h, u, v = sphere.weather(-lon, lat)
        return h, -u, v

    mars = {"geometry": "sphere", "radius": "3389.5km", "g": 3.71}
    eastward = after(glsg_mpi.make_model("sw", initial=sphere.on_our_grid(32), omega=7e-5, **mars), DAY)
    start = sphere.on_our_grid(32, mirrored)
    westward = after(glsg_mpi.make_model("sw", initial=start, omega=-7e-5, eps=3, **mars), DAY)  # and other units
    assert eastward.coriolis.max() == pytest.approx(14e-5, rel=0.02)
    for name, sign in {"h": 1, "u": -1, "v": 1, "q": -1, "gamma": 1}.items():
        seen_in_a_mirror = sign * westward[name].values[:, -np.arange(32)]
        np.testing.assert_allclose(seen_in_a_mirror, eastward[name], atol=1e-10 * abs(eastward[name]).max().item())


def test_the_random_start_has_the_papers_spectrum_in_the_degree():
    spectra = []
    for n in ("T21", "T42"):
        flow = glsg_mpi.make_model("sw", geometry="sphere", n=n).flow()
        spectra.append(flow.grid.shell_sums(abs(flow.grid.inverse_laplacian(flow.vorticity)) ** 2)[1:22])
    degree = np.arange(1, 22)
    papers = (degree**3 / (degree**2 + (2 * 9.25 - 3) / 3 * 36) ** 9.25) ** 2
    np.testing.assert_allclose(spectra[0] / spectra[0][5], papers / papers[5], rtol=1e-10)
    np.testing.assert_allclose(*spectra, rtol=1e-10)
