"""Runs on the sphere: what they store, how they resume, their sweeps and studies, and what they refuse."""

import numpy as np
import on_the_sphere as sphere
import pytest
from helpers import assert_ok, assert_refused, assert_same_run, flags, glsg, glsg_here, load, messages
from value_checks import assert_close

import glsg_mpi
from glsg_mpi.parameters.config import Config

SMALL = {"model": "sw", "geometry": "sphere", "n": "T10", "k0": 3}
EVERYTHING = {
    **SMALL,
    "depth": "1km",
    "topography": "seamount:100m:3000km",
    "drag": "0.1/d",
    "relaxation": "0.2/d",
    "relax_to": "start",
    "stirring": "1e-4m2/s3",
    "viscosity": "1e6m2/s",
    "tracers": "blob,sin-x",
    "diffusivity": "1e6m2/s",
    "probes": "285:40,-10:-75",
    "averages": "h,u,v",
    "fields": "all,vorticity",
}
TOP = 21


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A short run with many outputs, in SI units."""
    path = tmp_path_factory.mktemp("sphere") / "run.h5"
    places = f"{360 / 64}:{sphere.gaussian(32)[0][20]},-90:{sphere.gaussian(32)[0][0]}"
    asked_for = {"fields": "all,vorticity", "averages": "h,u,v", "probes": places, "tracers": "sin-x", "drag": "1/d"}
    own = {"speed": lambda flow, t: np.hypot(*flow.grid.to_grid(flow.u))}
    start = {"model": "sw", "geometry": "sphere", "initial": sphere.on_our_grid(64)}
    glsg_mpi.run(path, t_end="10min", outputs=10, diagnostics=own, **start, **asked_for)
    with glsg_mpi.open_results(path, physical="all") as data:
        return data.load()


def test_the_file_is_cf_on_latitude_and_longitude(stored):
    latitudes, weights = sphere.gaussian(32)
    assert stored.sw_h.dims == stored.speed.dims == ("time", "latitude", "longitude")
    assert not {"x", "y", "sw_mean_flow"} & set(stored.variables) and "aspect" not in stored.attrs
    assert_close(stored.latitude, latitudes, 1e-13)
    assert_close(stored.longitude, 360 * np.arange(64) / 64, 1e-13)
    assert_close(stored.area_weight, weights, 1e-12)
    for name, units in {"latitude": "degrees_north", "longitude": "degrees_east"}.items():
        assert (stored[name].units, stored[name].standard_name) == (units, name)
    assert_close(stored.sw_h.weighted(stored.area_weight).mean(["latitude", "longitude"]), np.full(11, 5000.0), 1e-13)
    assert "eastward" in stored.sw_u.long_name and "degree" in stored.k.long_name


def test_the_fields_and_the_numbers_in_si_units(stored):
    last = stored.isel(time=-1)
    h, u, v = last.sw_h.values, last.sw_u.values, last.sw_v.values
    _, lat = sphere.angles(64)
    a, g = sphere.RADIUS, sphere.GRAVITY
    f = 2 * sphere.OMEGA * np.sin(lat)
    delta, zeta = np.divide(sphere.divergence_and_vorticity(u, v, TOP), a)
    _, curl_of_f_u = sphere.divergence_and_vorticity(f * u, f * v, TOP)
    laplacian = sphere.filtered(h, TOP, lambda degree: -degree * (degree + 1) / a**2)
    arm = a * np.cos(lat)
    expected = {
        "coriolis": f,
        "sw_delta": delta,
        "sw_vorticity": zeta,
        "sw_gamma": (curl_of_f_u / a - g * laplacian) / (2 * sphere.OMEGA),
        "sw_q": (f + zeta) / h,
        "sw_mass": sphere.mean(h),
        "sw_energy": sphere.mean(h * (u**2 + v**2) + g * h**2) / 2,
        "sw_enstrophy": sphere.mean((f + zeta) ** 2 / h) / 2,
        "sw_angular_momentum": sphere.mean(h * arm * (u + sphere.OMEGA * arm)),
        "sw_max_speed": np.hypot(u, v).max(),
        "sw_rossby_number": sphere.rms(zeta) / sphere.rms(f),
        "sw_froude_number": sphere.rms(np.hypot(u, v)) / np.sqrt(g * 5000),
        "spectrum_sw_delta": sphere.spectrum(delta, TOP),
        "sw_tracer_0_square": sphere.mean(h * last.sw_tracer_0.values**2),
    }
    for name, values in expected.items():
        assert_close(last[name].values, values)


def test_the_means_the_probes_and_the_budgets(stored):
    for name in ("sw_h", "sw_u", "sw_v"):
        trapezoids = (stored[name].values[1:] + stored[name].values[:-1]) / 2
        assert_close(stored[f"mean_{name}"].values[1:], trapezoids, 1e-4)
    assert stored.probe_longitude.values.tolist() == [360 / 64, -90]
    assert_close(stored.probe_latitude, stored.latitude[[20, 0]])
    assert_close(stored.probe_sw_delta[-1], stored.sw_delta.values[-1, [20, 0], [1, 48]])

    drag_power = -sphere.mean((stored.sw_h * (stored.sw_u**2 + stored.sw_v**2)).values) / sphere.DAY
    assert_close(stored.budget_energy_drag[-1], np.trapezoid(drag_power, stored.time), 1e-6)
    assert abs(stored.budget_energy_residual[-1]) < 1e-4 * abs(stored.budget_energy_drag[-1])
    for name in ("flux_energy", "flux_enstrophy"):
        assert abs(stored[name][-1, -1]) < 1e-8 * abs(stored[name][-1]).max()


def test_stirring_puts_in_its_power_and_the_budget_closes():
    glsg_mpi.run("run.h5", t_end="2d", outputs=1, dt_factor=0.25, **EVERYTHING)
    with glsg_mpi.open_results("run.h5", physical="all") as data:
        put_in = data.budget_energy_input[-1].item()
        assert put_in == pytest.approx(1e-4 * 1000 * 2 * sphere.DAY, rel=0.05)
        assert abs(data.budget_energy_residual[-1]) < 0.01 * put_in


def test_a_users_forcing_by_the_documented_operators_is_our_drag():
    class Friction(glsg_mpi.Forcing):
        def force(self, flow, t):
            return flow.grid.to_spectral(-0.3 * flow.grid.to_grid(flow.u))

    heights = []
    for way in ({"forcing": Friction()}, {"drag": 0.3}):
        model = glsg_mpi.make_model("sw", geometry="sphere", n="T10", k0=3, scheme="rk4", **way)
        model.advance(1)
        heights.append(model.flow().array("h"))
    assert_close(*heights, 1e-12)


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-10), ("mixed", 1e-5)])
def test_a_run_resumes_on_other_ranks(precision, tolerance):
    line = flags(**EVERYTHING, precision=precision, t_end="12h", outputs=2)
    assert_ok(glsg_here("run", *line, "-o", "whole.h5"))
    stopped = glsg("run", *line, "--wall-time", "1e-9", "-o", "parts.h5", ranks=2, shared=True)
    assert stopped.returncode == 75 and len(load("parts.h5").time) == 1
    assert_ok(glsg("resume", "parts.h5", ranks=3, shared=True))
    assert_same_run("whole.h5", "parts.h5", atol=tolerance * load("whole.h5").sw_angular_momentum[0].item())


def test_mixed_precision_stays_near_double():
    jets = [glsg_mpi.make_model("sw", initial="galewsky", n="T42", precision=each) for each in ("mixed", "double")]
    mixed, double = (sphere.after(jet, sphere.DAY).vorticity.values for jet in jets)
    assert 1e-9 < sphere.rms(mixed - double) / sphere.rms(double) < 1e-5


def test_the_damping_has_its_time_at_the_truncation():
    rates = glsg_mpi.make_model("sw", geometry="sphere", n="T21", damping_time=2).small_scale_damping.rates
    assert_close(rates[0], (np.arange(22) / 21) ** 8 / 2)


def test_a_sweep_over_cases_and_grids():
    line = ["sweep", "--model", "sw", "--n", "T10,T15", "--t-end", "6h", "--outputs", "1"]
    assert_ok(glsg_here(*line, "--initial", "galewsky", "-o", "one-case"))
    assert_ok(glsg_here(*line, "--initial", "williamson-2,Williamson-5", "-o", "sweep"))
    assert glsg_mpi.resume("sweep").status == "complete"
    with glsg_mpi.open_results("sweep", physical="all") as data:
        assert data.n.values.tolist() == [32, 48]
        for name, depth in {"williamson-2": 2363.021, "williamson-5": 5619.926}.items():
            assert data.sw_mass.sel(initial=name).dims == ("eps", "lam", "seed", "n", "time")
            assert data.sw_mass.sel(initial=name).max().item() == pytest.approx(depth, abs=1e-3)


def test_a_sweep_from_a_file_has_its_fields_on_the_sphere():
    sphere.on_our_grid(32).to_netcdf("start.nc")
    glsg_mpi.sweep("sweep", model="sw", geometry="sphere", initial="start.nc", drag="0/d,1/d", t_end="6h", outputs=1)
    with glsg_mpi.open_results("sweep", physical="all") as data:
        assert data.time.values[-1] == pytest.approx(6 * 3600) and data.latitude.standard_name == "latitude"
        depths = data.sw_h.weighted(data.area_weight).mean(["latitude", "longitude"])
        assert depths.size == 4 and depths.values == pytest.approx(5000)


def test_a_convergence_study_keeps_the_damping_of_each_degree():
    parameters = {"model": "sw", "initial": "williamson-6", "damping_time": "1h", "averages": "u"}
    result = glsg_mpi.converge("study", n="T21,T31", t_end="6h", outputs=1, **parameters)
    quantities = result.findings["quantities"]
    assert all(quantities[name]["converged"] for name in ("sw_velocity", "sw_h", "mean_sw_u"))
    coarse, fine = (load(f"study/{run['file']}") for run in result.findings["runs"]["grid"])
    assert coarse.damping_time * 21**8 == pytest.approx(fine.damping_time * 31**8)


@pytest.mark.parametrize(
    ("typed", "longitudes"), [("T42", 128), ("t63", 192), ("T85", 256), (" T 106", 320), (90, 90), ("64x32", 64)]
)
def test_n_is_the_longitudes_or_a_truncation(typed, longitudes):
    assert Config.build({"geometry": "sphere", "n": typed}).n == (longitudes, longitudes // 2)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"aspect": 2}, "aspect has no meaning on the sphere"),
        ({"beta": 0.1}, "beta has no meaning on the sphere"),
        ({"f": 1e-4}, "--omega"),
        ({"length": "100km"}, "--radius"),
        ({"sponge": 0.1}, "no edges"),
        ({"sponge_edges": "y"}, "no edges"),
        ({"transforms": "pfft"}, "Legendre"),
        ({"scheme": "slow"}, "vanishes at the equator"),
        ({"form": "pv"}, "cannot take the sphere"),
        ({"model": "both"}, "--coriolis floor:0.25"),
        ({"model": "both", "balance_model": "quasi-geostrophic"}, "one constant f"),
        ({"model": "both", "balance_model": "semi-geostrophic", "coriolis": "floor:1"}, "no form on the sphere"),
        ({"model": "both", "balance_model": "delta-gamma", "omega": 0, "t_end": 1}, "does not turn"),
        ({"initial_balance": "glsg"}, "--coriolis floor:0.25"),
        ({"rebalance": "glsg-advected", "coriolis": "floor:1"}, "no form on the sphere"),
        ({"rebalance": "nnmd-2", "omega": 0, "t_end": 1}, "does not turn"),
        ({"coriolis": "floor:0.5", "omega": -1}, "omega must be positive"),
        ({"coriolis": "floor:0"}, "coriolis"),
        ({"rebalance": "nnmd-2", "n": "T1365"}, "up to T682"),
        ({"coriolis": "floor:1/16", "model": "both", "n": "T42"}, "raise the floor"),
        ({"belt": 100}, "belt"),
        ({"stirring": 1e-5, "stir": "balanced"}, "--stir velocity"),
        ({"initial": "Jet"}, "shape on the plane"),
        ({"coriolis": "sin:0.2"}, "shape on the plane"),
        ({"n": 33}, "even number of longitudes"),
        ({"n": "64x20"}, "half as many latitudes"),
        ({"n": "T9999"}, "2730"),
        ({"probes": "10:100"}, "longitude:latitude"),
        ({"depth": "1km", "probes": "100km:100km"}, "longitude:latitude"),
        ({"omega": 7e-5}, "--depth"),
        ({"radius": "3000km"}, "--depth"),
        ({"g": 3.7}, "--depth"),
        ({"k0": 6}, "at least T12"),
        ({"initial": "galewsky", "depth": 500}, "greater --depth"),
        ({"omega": 0}, "with omega = 0 the slow time"),
        ({"geometry": "plane"}, "a truncation for n is for the sphere"),
        ({"geometry": "plane", "n": 32, "radius": 3}, "radius is for the sphere"),
        ({"geometry": "plane", "n": 32, "belt": 0}, "belt is for the sphere"),
        ({"geometry": "plane", "n": 32, "coriolis": "floor:1"}, "floor is for the sphere"),
        ({"geometry": "plane", "initial": "galewsky"}, "a flow on the sphere"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, cause):
    assert_ok(glsg_here("run", *flags(**SMALL), "--dry-run", "-o", "run.h5"))
    assert_refused(glsg_here("run", *flags(**SMALL | changes), "-o", "run.h5"), cause)


def test_what_is_refused_of_a_finished_run_and_of_a_flow(caplog):
    glsg_mpi.run("run.h5", model="sw", initial="williamson-2", n="T10", t_end="1h", outputs=1, eps=0.1, amplitude=0.1)
    assert sum("no effect" in message for message in messages(caplog)) == 2
    assert_refused(glsg_here("resume", "run.h5", "--t-end", "2h", "--transforms", "pfft"), "Legendre")
    assert_refused(glsg_here("currents", "run.h5", "-o", "currents.nc"), "stores its own velocities")

    flow = glsg_mpi.make_model("sw", initial="run.h5").flow()
    lon, _ = sphere.angles(32)
    shifted = sphere.dataset(np.arange(-180, 180, 11.25), sphere.gaussian(16)[0], sphere.reference_flow)
    refused = {
        "--coriolis floor:": lambda: glsg_mpi.make_model("glsg", flow),
        "no field of its own": lambda: flow.field("u"),
        "Gaussian latitudes": lambda: glsg_mpi.Flow.from_arrays(shifted.h, lon, lon, eps=1, geometry="sphere"),
        "in use already": lambda: glsg_mpi.run("own.h5", diagnostics={"latitude": lambda flow, t: 0}, **SMALL),
    }
    for cause, attempt in refused.items():
        with pytest.raises(glsg_mpi.InputError, match=cause):
            attempt()
