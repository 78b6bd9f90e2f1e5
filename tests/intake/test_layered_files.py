"""Runs that start from layered data: each way in which a file may give its layers, and what is refused."""

import logging

import h5py
import numpy as np
import on_the_sphere as sphere
import pytest
import stacked_sea as sea
import xarray as xr
from helpers import assert_ok, assert_refused, flags, glsg, glsg_here, load, messages
from stacked_sea import DEPTHS, GLOBE, LAYERS, PLANE

import glsg_mpi
from glsg_mpi import InputError

EDDIES = sea.eddies()
E = sea.interfaces(EDDIES)
AT_REST = sea.interfaces(sea.eddies(0))
B = sea.ground(EDDIES)
FLOW = EDDIES.drop_vars("h")
DENSITIES = ("zl", [1025.0, 1027.1, 1028.1], {"units": "kg m-3", "positive": "up"})
SHORT = {"model": "sw", "t_end": 0.01, "outputs": 1, "fields": "h,u,v"}


def start_of(data, **parameters):
    return glsg_mpi.make_model("sw", initial=data, **{**PLANE, **parameters}).flow().to_dataset(physical=True)


def assert_same_flow(found, wanted, depth=1e-8, speed=1e-12):
    np.testing.assert_allclose(found.h, wanted.h, rtol=0, atol=depth)
    np.testing.assert_allclose([found.u, found.v], [wanted.u, wanted.v], rtol=0, atol=speed)


def on_layers(levels, **attrs):
    return ("zl", "y", "x"), np.asarray(levels), {"units": "m", **attrs}


def upside_down(data):
    return data.isel({dim: slice(None, None, -1) for dim in ("zl", "zi") if dim in data.dims})


def with_halos(data):
    padded = data.pad(x=2, y=2, mode="wrap")
    metres = sea.WIDTH * np.arange(-2, sea.POINTS + 2) / sea.POINTS
    return padded.assign_coords({name: (name, metres, {"units": "m"}) for name in "xy"})


def as_transports(data):
    transports = {f"{name}h": (data[name] * data.h).assign_attrs(units="m2 s-1") for name in "uv"}
    return data.drop_vars(["u", "v"]).assign(transports)


ANOMALY = EDDIES.h - DEPTHS[:, None, None]
LEVELS = ("zl", [-200.0, -950.0, -2750.0], {"units": "m"})
TELL_THEIR_DEPTHS = {
    "thickness": EDDIES,
    "MOM6": EDDIES.assign(e=E, ssh=E[0], ubar=EDDIES.u[0], vbar=EDDIES.v[0]).assign_coords(zl=DENSITIES),
    "MOM6 with bare labels": EDDIES.assign_coords(zl=("zl", [1.0, 2.0, 3.0], {"positive": "up"})),
    "HYCOM": EDDIES.rename(zl="Layer", h="layer_thickness", u="u_velocity", v="v_velocity"),
    "HYCOM in sigma units": EDDIES.assign_coords(
        zl=("zl", [25.0, 27.1, 28.1], {"units": "sigma", "positive": "up"})
    ).rename(zl="Layer"),
    "a dimension without a name": EDDIES.rename(zl="dim_0"),
    "layers last": EDDIES.rename(zl="lev").transpose("x", "y", "lev"),
    "in km": EDDIES.assign(h=(EDDIES.h / 1e3).assign_attrs(units="km")),
    "halos": with_halos(EDDIES),
    "transports": as_transports(EDDIES),
    "interfaces": FLOW.assign(e=E),
    "interfaces called eta": FLOW.assign(eta=E),
    "depths of interfaces": FLOW.assign(interface_depth=(-E).assign_attrs(units="m")),
    "from the bottom by density": upside_down(EDDIES.assign_coords(zl=DENSITIES)),
    "from the bottom by sigma0": upside_down(EDDIES.assign_coords(zl=("zl", [25, 26.5, 27], {"long_name": "sigma0"}))),
    "from the bottom by height": upside_down(EDDIES.assign_coords(zl=LEVELS)),
    "from the bottom by number": upside_down(EDDIES.assign_coords(zl=[1, 2, 3])),
    "from the bottom by theta": upside_down(EDDIES.assign_coords(zl=("zl", [340.0, 320.0, 300.0], {"units": "K"}))),
    "from the bottom by name": upside_down(EDDIES.assign_coords(zl=["upper", "middle", "lower"])),
    "from the bottom by interfaces": upside_down(FLOW.assign(e=(E + 4000).assign_attrs(units="m"))),
    "from the bottom by interfaces beside it": upside_down(EDDIES.assign(e=E)),
}
NEED_THEIR_DEPTHS = {
    "anomalies": FLOW.assign(eta=on_layers(ANOMALY, long_name="thickness anomaly")),
    "all displacements": FLOW.assign(eta=(E - AT_REST).assign_attrs(units="m")),
    "displacements of the tops": FLOW.assign(eta=on_layers((E - AT_REST)[:-1], long_name="interface displacement")),
    "tops": FLOW.assign(eta=on_layers(E[:-1])),
    "tops above the ground": FLOW.assign(e=on_layers(E[:-1] + 4000)),
}


@pytest.mark.parametrize("name", TELL_THEIR_DEPTHS)
def test_a_file_that_tells_the_depths_at_rest(name, caplog):
    found = start_of(TELL_THEIR_DEPTHS[name])
    assert_same_flow(found, EDDIES)
    np.testing.assert_allclose(np.array(found.layers.replace("m", "").split(":"), float), DEPTHS)
    assert all("does not resolve" in message for message in messages(caplog))


@pytest.mark.parametrize("name", NEED_THEIR_DEPTHS)
def test_a_file_that_needs_them(name):
    assert_same_flow(start_of(NEED_THEIR_DEPTHS[name], layers=LAYERS), EDDIES)
    with pytest.raises(InputError, match="--layers"):
        start_of(NEED_THEIR_DEPTHS[name])


def test_the_notice_says_what_was_taken(caplog):
    with caplog.at_level(logging.INFO, "glsg_mpi"):
        start_of(upside_down(FLOW.assign(e=E)))
    assert "e as the heights of the interfaces of 3 layers, stored from the bottom by e" in caplog.text
    assert "400, 1100, 2500 m deep" in caplog.text


def test_the_order_is_found_in_plain_hdf5_too():
    upside_down(EDDIES.assign_coords(zl=DENSITIES)).to_netcdf("in.h5", engine="h5netcdf")
    with h5py.File("in.h5", "r+") as file:
        del file.attrs["_NCProperties"]
    assert_same_flow(start_of("in.h5"), EDDIES)


def test_over_an_abyss_the_bottoms_move():
    data = sea.eddies(abyss=True)
    bottoms = data.h.cumsum("zl")
    displacements = on_layers(bottoms.mean(["x", "y"]) - bottoms, long_name="interface displacement")
    for height in ({"interface_depth": on_layers(bottoms)}, {"eta": displacements}):
        assert_same_flow(start_of(data.drop_vars("h").assign(height), layers=LAYERS, abyss=True), data)


def test_arrays_without_names_in_model_units():
    values = {"h": EDDIES.h.values / 4000, "u": EDDIES.u.values, "v": EDDIES.v.values}
    np.savez("once.npz", **values)
    np.savez("twice.npz", **{name: np.stack([each, each]) for name, each in values.items()})
    for path in ("once.npz", "twice.npz"):
        flow = glsg_mpi.make_model("sw", initial=path, gravities=[50, 4, 2], eps=0.1, k0=1).flow()
        np.testing.assert_allclose([flow.array(name) for name in values], list(values.values()), atol=1e-12)


def test_a_c_grid_in_the_south():
    found = start_of(sea.eddies(f=-1e-4, shift=0.5), f=-1e-4, c_grid="southwest")
    assert_same_flow(found, sea.eddies(f=-1e-4))


def test_depths_alone_get_their_balanced_flow():
    weak = sea.eddies(1e-3)
    assert_same_flow(start_of(weak[["h"]]), weak, depth=1e-3, speed=1e-3 * abs(weak.u).max().item())


def test_each_form_over_a_ground():
    wanted = sea.over(EDDIES, B)
    e = sea.interfaces(wanted, B)
    tops = as_transports(wanted).drop_vars("h").assign(eta=on_layers(e[:-1]), b=B)
    for data in (wanted.assign(b=B), FLOW.assign(e=e), upside_down(FLOW.assign(e=e)), tops):
        found = start_of(data, layers=LAYERS, topography="input")
        assert_same_flow(found, wanted)
        np.testing.assert_allclose(found.topography, B, atol=1e-9)


THIN = EDDIES.assign(h=EDDIES.h.copy(data=EDDIES.h - np.array([0, 1090, 0])[:, None, None]))
OVER_A_HILL = FLOW.assign(e=sea.interfaces(sea.over(EDDIES, B), B))


@pytest.mark.parametrize(
    ("data", "parameters", "cause"),
    [
        (EDDIES, {"gravities": "9.81:0.02"}, "h has 3 along zl, and gravities is for 2, so layer 3 has no gravity"),
        (EDDIES, {"gravities": "9.81:0.02:0.01:0.01"}, "layer 4 is not in the file"),
        (EDDIES.isel(zl=0), {}, "h is one layer, .* layer 2 is not in the file"),
        (EDDIES, {"layers": "400m:1000m:2500m"}, "layer 2 has the mean depth 1100, and layers gives it 1000"),
        (upside_down(EDDIES), {"layers": LAYERS}, "If the file counts from the bottom"),
        (THIN, {}, "layer 2 vanishes"),
        (EDDIES.where((EDDIES.u[0] < 0.02) | (EDDIES.zl < 2)), {}, "layer 3 of h has .* missing values"),
        (FLOW.assign(eta=on_layers(ANOMALY)), {"layers": LAYERS}, "anomalies of the layers' depths or the displace"),
        (FLOW.assign(eta=on_layers(E[:-1] + 900)), {"layers": LAYERS}, "neither the depths nor the tops"),
        (FLOW.assign(interfaces=(-E).assign_attrs(units="m")), {}, "positive = down or positive = up"),
        (OVER_A_HILL, {}, "not level.*--topography input"),
        (OVER_A_HILL.assign(h=sea.over(EDDIES, B).h), {}, "lowest interface of e is not level"),
        (FLOW.isel(zl=0).assign(h1=EDDIES.h[0], h2=EDDIES.h[1]), {}, "stack those as h"),
        (OVER_A_HILL, {"topography": "seamount:100m:100km"}, "is not the topography"),
        (FLOW.assign(q=on_layers(1 / EDDIES.h, units="m-1 s-1")), {}, "no start can be made from a potential vort"),
        (EDDIES.expand_dims(member=2), {}, "--select member=0"),
        (EDDIES, {"f": None}, "Give --f"),
        (EDDIES, {"g": 9.81}, "Leave out --g"),
        (EDDIES, {"gravities": None, "g": 0.02}, "--select zl=0.*--gravities"),
    ],
)
def test_refusals(data, parameters, cause):
    with pytest.raises(InputError, match=cause):
        start_of(data, **parameters)


def test_warnings_of_layers_that_look_misread(caplog):
    under_a_lid = EDDIES.h.copy(deep=True)
    under_a_lid[0] -= E[0].values
    equal = sea.added(EDDIES, EDDIES.assign(h=(2000 - DEPTHS)[:, None, None] + 0 * EDDIES.h, u=0, v=0))
    doubtful = {"rigid lid": EDDIES.assign(h=under_a_lid), "--topography": sea.over(EDDIES, B)}
    for cause, data in {**doubtful, "opposite order": upside_down(equal)}.items():
        caplog.clear()
        start_of(data)
        assert cause in caplog.text


def test_the_whole_sphere():
    data = sea.zonal_flow()
    e = sea.interfaces(data)
    for given in (data, upside_down(data.drop_vars("h").assign(e=e))):
        found = glsg_mpi.make_model("sw", initial=given, n=24, **GLOBE).flow().to_dataset(physical=True)
        phi = np.radians(found.latitude)
        np.testing.assert_allclose(found.u, (data.u.sel(lat=0).values[:, None] * np.cos(phi.values)[:, None]))
        at_pole = data.h.values[:, :1] - DEPTHS[:, None, None]
        wanted = DEPTHS[:, None, None] + 1.5 * at_pole * (np.sin(phi.values)[:, None] ** 2 - 1 / 3)
        np.testing.assert_allclose(found.h, wanted, rtol=1e-11)
        assert found.radius == pytest.approx(sphere.RADIUS)


IN_MODEL_UNITS = {"layers": [0.3, 0.7], "gravities": [4, 2], "abyss": True, "n": 12, "k0": 1, "froude": 0.05}
OWN_RUNS = {
    "plane": IN_MODEL_UNITS,
    "plane in SI": {"initial": sea.over(EDDIES, B), "topography": B, **PLANE, "f": -1e-4},
    "sphere": {**IN_MODEL_UNITS, "geometry": "sphere", "n": "T10"},
    "sphere in SI": {"initial": sea.zonal_flow(), **GLOBE},
}


@pytest.mark.parametrize("name", OWN_RUNS)
def test_our_own_files_hand_down_their_layers(name):
    glsg_mpi.run("run.h5", **OWN_RUNS[name], **SHORT)
    in_si = name.endswith("SI")
    with glsg_mpi.open_results("run.h5", physical=in_si and "all") as opened:
        run = opened.load()
    wanted = run.isel(time=-1).rename(sw_h="h", sw_u="u", sw_v="v")
    flow = glsg_mpi.make_model("sw", initial="run.h5").flow()
    for initial in ("run.h5", run, flow, flow.to_dataset(physical=in_si)):
        found = glsg_mpi.make_model("sw", initial=initial).flow().to_dataset(physical=in_si)
        assert_same_flow(found, wanted)
        assert found.attrs.get("abyss") == run.attrs.get("abyss")
        gravities = [np.array(each.gravities.replace("m/s2", "").split(":"), float) for each in (found, run)]
        np.testing.assert_allclose(*gravities)


def test_one_layer_of_our_own_file_is_right_or_refused():
    glsg_mpi.run("run.h5", initial=EDDIES, **PLANE, **SHORT)
    with pytest.raises(InputError, match="model units of all its layers"):
        glsg_mpi.make_model("sw", initial="run.h5", select="layer=2")
    with pytest.raises(InputError, match="its scales follow from that"):
        glsg_mpi.make_model("sw", initial="run.h5", gravities="9.81:0.03:0.01")
    glsg_mpi.run("again.h5", initial="run.h5", layers="400:1100:2500", **PLANE, **SHORT)
    assert load("again.h5").layers == "400.0m:1100.0m:2500.0m"

    with glsg_mpi.open_results("run.h5", physical="all") as in_si:
        with pytest.raises(InputError, match="give it a gravity with --g"):
            glsg_mpi.make_model("sw", initial=in_si, select="layer=0")
        with pytest.raises(InputError, match="currents takes one layer"):
            glsg_mpi.currents(in_si, f=1e-4, select="layer=0")
        alone = glsg_mpi.make_model("sw", initial=in_si, select="layer=0", g=0.02, time_index=0, form="momentum").flow()
        cut = glsg_mpi.make_model("sw", initial=in_si.isel(layer=0, time=0), g=0.02, form="momentum")
    for flow in (alone, cut.flow()):
        assert_same_flow(flow.to_dataset(physical=True), EDDIES.isel(zl=0))


def test_with_another_eps_the_layers_lose_their_units():
    glsg_mpi.run("run.h5", initial=EDDIES, **PLANE, **SHORT)
    glsg_mpi.run("other.h5", initial="run.h5", eps=0.2, **SHORT)
    other = load("other.h5")
    assert other.layers == "0.1:0.275:0.625" and "g" not in other.attrs
    speeds, _ = sea.vertical_modes()
    np.testing.assert_allclose(other.mode_speed, speeds / speeds[1] / np.sqrt(0.2))


def test_a_run_goes_on_with_the_mass_that_a_sponge_has_left():
    glsg_mpi.run("run.h5", **{**IN_MODEL_UNITS, "n": 36}, sponge=0.4, **{**SHORT, "t_end": 0.5})
    last = load("run.h5").sw_h[-1]
    assert abs(last[0].mean() - 0.3) > 1e-7
    np.testing.assert_allclose(glsg_mpi.make_model("sw", initial="run.h5").flow().array("h"), last, rtol=1e-13)


def test_a_balance_model_goes_on_from_its_own_q():
    flow = glsg_mpi.make_model("delta-gamma", **IN_MODEL_UNITS).flow()
    again = glsg_mpi.make_model("delta-gamma", initial=flow).flow()
    np.testing.assert_allclose(again.array("q"), flow.array("q"), rtol=1e-9)


def test_tracers_in_one_layer_or_in_each():
    dye = np.cos(2 * np.pi * EDDIES.x / sea.WIDTH) + 0 * EDDIES.h + xr.DataArray([1, 2, 3], dims="zl")
    dye = dye.transpose("zl", "y", "x")
    tracers = [dye[0], dye.values, upside_down(dye.assign_coords(zl=[1, 2, 3]))]
    glsg_mpi.run("run.h5", initial=EDDIES, tracers=tracers, **PLANE, **SHORT)
    start = load("run.h5").isel(time=0)
    for number, wanted in enumerate([np.stack(3 * [dye[0]]), dye, dye]):
        np.testing.assert_allclose(start[f"sw_tracer_{number}"], wanted, atol=1e-12)
    with pytest.raises(InputError, match=r"tracers: .* layer 3 is not in the file"):
        glsg_mpi.run("short.h5", initial=EDDIES, tracers=[dye[:2]], **PLANE, **SHORT)


def test_a_target_in_any_form_is_the_start_itself():
    """A relaxation to the start's own depths must do what `relax_to = start` does."""
    data = sea.over(EDDIES, B)
    e = sea.interfaces(data, B).assign_coords(x=data.x, y=data.y)
    common = {"initial": data, "topography": B, "relaxation": 30, **PLANE, **SHORT}
    glsg_mpi.run("start.h5", relax_to="start", **common)
    for target in (data.h.values, e.rename("e"), e[:-1].rename("eta")):
        glsg_mpi.run("target.h5", relax_to=target, overwrite=True, **common)
        np.testing.assert_allclose(load("target.h5").sw_h, load("start.h5").sw_h, rtol=0, atol=1e-13)
    with pytest.raises(InputError, match=r"relax_to: .* layer 2 is not in the file"):
        glsg_mpi.run("flat.h5", relax_to=data.h[0], **common)


def test_a_sweep_takes_the_depths_from_its_file():
    EDDIES.to_netcdf("in.nc")
    for folder, layers in {"study": None, "roughly": "401m:1099m:2500m"}.items():
        for drag in (0.1, [0.1, 0.2]):
            done = glsg_mpi.sweep(folder, initial="in.nc", layers=layers, drag=drag, **PLANE, **SHORT)
            assert done.status == "complete"
        assert load(done.members[0].path).layers == "400.0m:1100.0m:2500.0m"


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_command_on_several_ranks(ranks):
    upside_down(OVER_A_HILL).to_netcdf("in.nc")
    line = ["run", "--initial", "in.nc", *flags(**PLANE, **SHORT)]
    assert_refused(glsg(*line, "-o", "flat.h5", ranks=ranks, shared=True), "is not level")
    assert_ok(glsg(*line, "--topography", "input", "-o", "many.h5", ranks=ranks, shared=True))
    assert_ok(glsg_here(*line, "--topography", "input", "-o", "one.h5"))
    np.testing.assert_allclose(load("many.h5").sw_h, load("one.h5").sw_h, rtol=0, atol=1e-12)
