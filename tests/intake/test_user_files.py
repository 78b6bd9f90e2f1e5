"""One flow, saved as users save it, must give one answer."""

import contextlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from helpers import assert_ok, assert_refused, flags, glsg, glsg_here, load, mesh, smooth_flow, smooth_height
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import glsg_mpi
from glsg_mpi import InputError, balance_file
from glsg_mpi.intake.containers.formats import npz
from glsg_mpi.parameters import units
from glsg_mpi.parameters.constants import METHODS

NX, NY, EPS, K0 = 32, 24, 0.125, 3
F, G, DEPTH = 1e-4, 0.02, 400.0
LENGTH = np.sqrt(G * DEPTH / EPS) / F
SPEED = EPS * F * LENGTH
PHYSICAL = {"f": F, "g": G, "depth": DEPTH}


def model_fields(x, y):
    y = y * NX / NY
    u = 0.02 + 0.05 * np.sin(x + 2 * y) + 0.03 * np.cos(2 * x - y)
    return smooth_height(x, y), u, -0.03 * np.sin(x + 2 * y) + 0.06 * np.cos(3 * x - y + 1)


def ocean(extra=0, u_shift=0.0, v_shift=0.0):
    step = 2 * np.pi / NX
    x, y = np.meshgrid(step * np.arange(NX + extra), step * np.arange(NY + extra))
    h, u, v = model_fields(x, y)[0], model_fields(x + u_shift * step, y)[1], model_fields(x, y + v_shift * step)[2]
    fields = {"eta": (DEPTH * (h - 1), "m"), "u": (SPEED * u, "m s-1"), "v": (SPEED * v, "m s-1")}
    return xr.Dataset(
        {name: (("y", "x"), values, {"units": unit}) for name, (values, unit) in fields.items()},
        {name: (name, K0 * LENGTH * values, {"units": "m"}) for name, values in (("x", x[0]), ("y", y[:, 0]))},
    )


def split(data, engine="h5netcdf", encoding=None, **options):
    data.to_netcdf("in.nc", engine=engine, encoding=encoding)
    balance_file("in.nc", "out.h5", overwrite=True, **{**PHYSICAL, **options})
    return load("out.h5")


@pytest.fixture(scope="module")
def truth():
    """From arrays in model units, past all the reading."""
    flow = glsg_mpi.balance(glsg_mpi.Flow.from_arrays(*model_fields(*mesh(NX, NY)), eps=EPS, k0=K0)).flow
    return {"h": DEPTH * (flow.array("h") - 1), "u": SPEED * flow.array("u"), "v": SPEED * flow.array("v")}


def assert_true(result, truth, accuracy=1e-9):
    for name, values in truth.items():
        np.testing.assert_allclose(result[f"balanced_{name}"], values, rtol=0, atol=accuracy * abs(values).max())


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4", "scipy"])
def test_netcdf_in_physical_units(engine, truth):
    result = split(ocean(), engine)
    assert_true(result, truth)
    np.testing.assert_allclose(result.balanced_h + result.imbalance_h, ocean().eta, atol=1e-12)
    assert result.balanced_u.units == "m s-1" and (result.x == ocean().x).all()
    speed2, rest2 = ocean().u ** 2 + ocean().v ** 2, result.imbalance_u**2 + result.imbalance_v**2
    assert result.imbalance == pytest.approx(np.sqrt(rest2.mean() / speed2.mean()))
    assert result.spectrum_imbalance_u.sum() == pytest.approx(rest2.mean())


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_does_not_depend_on_the_eps_inside(method):
    a, b = (split(ocean(), method=method, eps=eps, ramp_time=1) for eps in (0.01, 2))
    assert a.k0 != b.k0
    assert_true(a, {name: b[f"balanced_{name}"].values for name in "huv"})


@given(*[st.booleans()] * 6, st.sampled_from([None, "southwest", "northeast"]))
@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_any_orientation(truth, south, down_x, down_y, transposed, repeated, padded, c_grid):
    shift = {None: 0, "southwest": -0.5, "northeast": 0.5}[c_grid]
    sign = -1 if south else 1
    data = ocean(int(repeated), shift, sign * shift)
    data = data.assign(v=sign * data.v).assign_coords(y=("y", sign * data.y.values, data.y.attrs))
    data = data.isel(x=slice(None, None, -1 if down_x else 1), y=slice(None, None, -1 if down_y else 1))
    data = data.transpose("x", "y") if transposed else data
    data = data.expand_dims(["time", "depth_level"]) if padded else data
    result = split(data, f=sign * F, c_grid=c_grid)
    assert (result.x.values == data.x.values).all() and (result.y.values == data.y.values).all()

    result = result.assign_coords(y=sign * result.y).sortby(["y", "x"])
    if repeated:
        np.testing.assert_array_equal(result.balanced_u[-1], result.balanced_u[0])
    ky, kx = np.fft.fftfreq(NY)[:, None], np.fft.fftfreq(NX)

    def shifted(values, k, cells):
        return np.fft.ifft2(np.fft.fft2(values) * np.exp(2j * np.pi * k * cells)).real

    wanted = {"h": truth["h"], "u": shifted(truth["u"], kx, shift), "v": sign * shifted(truth["v"], ky, sign * shift)}
    assert_true(result.isel(x=slice(NX), y=slice(NY)), wanted)


def test_a_c_grid_with_its_own_coordinates(truth):
    data, step = ocean(0, 0.5, 0.5), float(ocean().x[1])
    data["u"] = data.u.rename(x="x_u").assign_coords(x_u=("x_u", data.x.values + step / 2, {"units": "m"}))
    data["v"] = data.v.rename(y="y_v").assign_coords(y_v=("y_v", data.y.values + step / 2, {"units": "m"}))
    assert_true(split(data, c_grid=True), {"h": truth["h"]})
    assert balance_file("out.h5", "again.h5")[0].imbalance < 1e-7
    assert_true(split(data), {"h": truth["h"]})
    with pytest.raises(InputError, match="contradict"):
        split(data, c_grid="southwest")


def test_other_names_units_and_number_types(truth):
    data = ocean().rename(eta="SSH", u="U", v="V", x="XC", y="YC")
    data = data.assign_coords({name: (name, data[name].values / 1e3, {"units": "km"}) for name in ("XC", "YC")})
    data["U"] = (100 * data.U).assign_attrs(units="cm/s")
    packed = {"dtype": "int16", "scale_factor": 0.003, "add_offset": 5.0, "_FillValue": -32768}
    result = split(data, encoding={"SSH": packed, "U": {"dtype": "float32"}, "XC": {"dtype": "float32"}})
    assert_true(result, {**truth, "u": 100 * truth["u"]}, accuracy=3e-4)
    assert result.x.units == "km" and result.balanced_u.units == "cm/s"


def test_an_eta_measured_from_the_bottom_is_not_added_to_the_depth(truth):
    assert_true(split(ocean().assign(eta=ocean().eta + DEPTH)), {**truth, "h": truth["h"] + DEPTH})


def test_one_length_keeps_the_shape_of_the_box(truth):
    data = ocean().assign_coords(x=np.arange(NX) / 2, y=np.arange(NY) / 2)
    assert_true(split(data, length=2 * np.pi * K0 * LENGTH), truth)


@pytest.mark.parametrize(
    ("misread", "cause"),
    [
        (lambda h, u, v: (h, u, v), None),
        (lambda h, u, v: (h, -u, -v), "sign of f"),
        (lambda h, u, v: (h.T, u.T, v.T), "order of the axes"),
        (lambda h, u, v: (h[::-1], u[::-1], v[::-1]), "runs downward"),
    ],
)
def test_a_flow_that_seems_misread_gets_a_warning(misread, cause, caplog):
    flow = smooth_flow()
    np.savez("in.npz", **dict(zip("huv", misread(*map(flow.array, "huv")), strict=True)))
    glsg_mpi.make_model("sw", initial="in.npz", k0=3)
    assert cause in caplog.text if cause else "geostrophic" not in caplog.text


def test_model_units_guess_neither_the_box_nor_the_velocities(caplog):
    h, u, v = model_fields(*mesh(NX, NY))
    np.savez("in.npz", h=h, east=u, north=v, x=np.arange(NX) * 0.3, y=np.arange(NY) * 0.3)
    with pytest.raises(InputError, match=r"--k0 1\.5278"):
        glsg_mpi.make_model("sw", initial="in.npz")
    glsg_mpi.make_model("sw", initial="in.npz", k0=3)
    assert "east" in caplog.text


def test_a_total_depth_needs_no_depth_flag(truth):
    data = ocean().rename(eta="h")
    assert_true(split(data.assign(h=data.h + DEPTH), depth=None), {**truth, "h": truth["h"] + DEPTH})


@pytest.mark.parametrize("form", ["npz", "compressed", "fortran", "xy", "mesh", "hdf5", "length"])
def test_files_without_names_for_their_axes(form, truth, monkeypatch):
    monkeypatch.setattr(npz, "_READ_BYTES", 500)
    arrays, options = {name: item.values for name, item in ocean().variables.items()}, {}
    if form == "mesh":
        arrays["x"], arrays["y"] = np.meshgrid(arrays["x"], arrays["y"])
    if form in ("xy", "mesh"):
        arrays = {name: np.ascontiguousarray(values.T) for name, values in arrays.items()}
    if form == "fortran":
        arrays = {name: np.asfortranarray(values.astype(">f8")) for name, values in arrays.items()}
    if form == "length":
        options["length"] = f"{NX * float(arrays.pop('x')[1])!r}x{NY * float(arrays.pop('y')[1])!r}"
    with open("in", "wb") as file:
        (np.savez_compressed if form == "compressed" else np.savez)(file, **arrays)
    if form == "hdf5":
        with h5py.File("in", "w") as file:
            file.create_group("state").update(arrays)
    balance_file("in", "out.h5", **PHYSICAL, **options)
    assert_true(load("out.h5"), truth)


def test_a_square_array_that_is_x_by_y_needs_the_axes_flag():
    flow = smooth_flow()
    np.savez("yx.npz", **{name: flow.array(name) for name in "huv"})
    np.savez("xy.npz", **{name: flow.array(name).T for name in "huv"})
    for name, options in [("yx", []), ("xy", ["--axes", "xy"])]:
        assert_ok(glsg_here("balance", f"{name}.npz", *options, *flags(eps=EPS, k0=K0), "-o", f"{name}.h5"))
    np.testing.assert_allclose(load("xy.h5").balanced_u, load("yx.h5").balanced_u, atol=1e-13)
    assert balance_file("xy.npz", "misread.h5", eps=EPS, k0=K0)[0].imbalance > 100 * load("xy.h5").imbalance


def test_one_time_or_all_on_three_ranks(truth):
    data = xr.concat([ocean(1) * 0.5, ocean(1), ocean(1) * 0.2], "time").assign_coords(time=[0.0, 6.0, 12.0])
    data = data.isel(y=slice(None, None, -1))
    upright = {"y": slice(None, 0, -1), "x": slice(NX)}
    assert_true(split(data, time=6).isel(upright), truth)
    line = flags(**PHYSICAL, time_index="all", method="geostrophic,delta-gamma")
    assert_ok(glsg("balance", "in.nc", *line, "-o", "all.h5", ranks=3, shared=True))
    result = xr.load_dataset("all.h5", engine="netcdf4")
    assert_true(result.sel(time=6, balance="delta-gamma").isel(upright), truth)
    np.testing.assert_allclose((result.balanced_v + result.imbalance_v - data.v), 0, atol=1e-14)


def test_balancing_our_own_output_again_changes_nothing():
    split(ocean(1, -0.5, -0.5), f=-F, c_grid=True)
    assert balance_file("out.h5", "again.h5")[0].imbalance < 1e-7


def test_a_field_that_is_even_about_the_edge_is_not_taken_to_repeat_its_end():
    x, y = (a + np.pi / 16 for a in mesh(16))
    np.savez("h.npz", h=1 + 0.1 * np.cos(x) * np.cos(2 * y))
    assert glsg_mpi.make_model("glsg", initial="h.npz", k0=2).grid.n == (16, 16)


def test_geostrophic_flow_past_the_filter_is_not_called_imbalance(caplog):
    x, _ = mesh(16)
    np.savez("in.npz", h=1 + 0.01 * np.sin(7 * x), u=0 * x, v=0.01 * 7 / 6 * np.cos(7 * x))
    assert balance_file("in.npz", "out.h5", eps=0.1)[0].imbalance < 1e-12 and "past n/3" in caplog.text


@pytest.mark.parametrize("sign", [1, -1])
def test_a_run_from_physical_units_does_not_depend_on_eps(sign):
    data = ocean()
    data.assign(u=data.u.copy(data=sign * data.u.values)).isel(x=slice(None, None, sign)).assign_coords(
        x=data.x
    ).to_netcdf("in.nc")
    ends = []
    for eps in (0.125, 0.5):
        options = {"eps": eps, "t_end": 4 * eps, "outputs": 1, "hyperviscosity": 0, "n": "64x48"}
        glsg_mpi.run(f"{eps}.h5", initial="in.nc", **{**PHYSICAL, "f": sign * F}, **options)
        with glsg_mpi.open_results(f"{eps}.h5", physical=True) as result:
            assert result.time[-1] == pytest.approx(4 / F)
            on_users_points = result.sw_u[0].sel(x=data.x, y=data.y, method="nearest", tolerance=1e-3)
            np.testing.assert_allclose(on_users_points, xr.load_dataset("in.nc").u, atol=1e-7)
            ends.append(result.sw_u[-1].values)
    np.testing.assert_allclose(*ends, atol=1e-8)


def spoiled(name, change):
    return lambda data: data.assign({name: data[name].copy(data=change(data[name].values.copy(), *mesh(NX, NY)))})


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (spoiled("u", lambda a, x, y: np.where(x + y < 0.1, np.nan, a)), {}, "u has 1 missing values"),
        (spoiled("eta", lambda a, x, y: np.where(x < 1, 1e20, a)), {}, "land"),
        (spoiled("u", lambda a, x, y: a * (np.hypot(x - 3, y - 2) > 1)), {}, "land"),
        (spoiled("eta", lambda a, x, y: a + 30 * y), {}, "eta is not periodic in y"),
        (spoiled("v", lambda a, x, y: a + x), {}, "v is not periodic in x"),
        (spoiled("v", lambda a, x, y: 300 * a), {"method": "glsg"}, "potential vorticity q must be positive"),
        (lambda data: data.assign_coords(x=data.x**1.05), {}, "uneven spacing"),
        (lambda data: data.assign_coords(x=data.x.assign_attrs(units="degrees_east")), {}, "longitude"),
        (lambda data: data.assign(u=data.u.assign_attrs(units="furlongs")), {}, "furlongs"),
        (lambda data: data.assign(h=data.eta), {}, "--h-var"),
        (lambda data: data.drop_vars("v"), {}, "--v-var"),
        (lambda data: data.drop_vars(["u", "v"]), {}, "no velocities"),
        (lambda data: data.drop_vars(["x", "y"]), {}, "--length"),
        (lambda data: data.expand_dims(level=3), {}, "one layer"),
        (lambda data: data, {"depth": None}, "--depth"),
        (lambda data: data, {"g": None}, "both f and g"),
        (lambda data: data, {"time_index": 1}, "records are 0 to 0"),
        (lambda data: data, {"h_var": "etta"}, "Did you mean eta"),
        (lambda data: data, {"method": "glsg", "lam": -0.1}, "no inverse"),
    ],
)
def test_each_fault_is_named(spoil, options, cause):
    spoil(ocean()).to_netcdf("in.nc")
    given = {name: value for name, value in {**PHYSICAL, **options}.items() if value is not None}
    assert_refused(glsg_here("balance", "in.nc", *flags(**given), "-o", "out.h5"), cause)
    assert [path.name for path in Path().iterdir()] == ["in.nc"]


def test_a_method_that_fails_gives_no_answer():
    ocean().to_netcdf("in.nc")
    line = ["balance", "in.nc", *flags(**PHYSICAL, max_iterations=2), "-o", "out.h5"]
    assert_refused(glsg_here(*line), "did not converge", status=1)
    assert not Path("out.h5").exists()
    assert glsg_here(*line, "--method", "geostrophic,glsg").returncode == 1
    result = load("out.h5").balanced_h
    assert result.sel(balance="glsg").isnull().all() and result.sel(balance="geostrophic").notnull().all()
    assert_refused(glsg_here(*line[:-1], "in.nc", "--overwrite"), "is an input")


@pytest.mark.parametrize("engine", ["npz", "scipy", "h5netcdf"])
def test_a_damaged_file_gives_an_answer_or_a_message(engine, truth):
    if engine == "npz":
        with open("good", "wb") as file:
            np.savez(file, **{name: item.values for name, item in ocean().variables.items()})
    else:
        ocean().to_netcdf("good", engine=engine)
    good, dice, refused = Path("good").read_bytes(), np.random.default_rng(3), 0
    for attempt in range(30):
        content = bytearray(good[: dice.integers(len(good))] if attempt % 2 or engine == "h5netcdf" else good)
        if len(content) == len(good):
            content[dice.integers(400)] ^= 0xFF
        Path("bad").write_bytes(content)
        refused += 1
        with contextlib.suppress(InputError):
            balance_file("bad", "out.h5", overwrite=True, **PHYSICAL)
            refused -= 1
            if engine == "npz":  # the one format with checksums
                assert_true(load("out.h5"), truth)
    assert refused >= 15


@pytest.mark.parametrize(
    ("text", "factor"),
    [("m/s", 1), ("m s**-1", 1), ("m.s-1", 1), ("meters per second", 1), ("centimeter/s", 0.01), ("km/h", 1 / 3.6)],
)
def test_units_of_speed(text, factor):
    assert units.to_si("u", text, velocity=True) == pytest.approx(factor)
