"""Staggering, halos, names, quantities and coordinates, as models have them."""

import h5py
import numpy as np
import pytest
import sea
import xarray as xr
from helpers import assert_ok, flags, glsg, load
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sea import DEPTH, NX, NY, PHYSICS, STEP, G, assert_right, at, collocated, field, points, saved, split, staggered

import glsg_mpi
from glsg_mpi import InputError


def bare(data):
    return data.assign({name: (a.dims, a.values) for name, a in data.items()})


def b_grid():
    corners = {name: field(name, "xq", "yq", (0.5, 0.5)) for name in "uv"}
    return xr.Dataset({"eta": field("eta"), **corners})


def index_axes(side):
    """As xmitgcm and xgcm have it."""
    data = staggered(side).rename(x="i", xq="i_g", y="j", yq="j_g")
    xc, yc = np.meshgrid(data.i, data.j)
    marks = {dim: {"c_grid_axis_shift": side} if "g" in dim else {} for dim in data.dims}
    data = data.assign_coords({dim: (dim, np.arange(data.sizes[dim]), marks[dim]) for dim in data.dims})
    return data.assign_coords(XC=(("j", "i"), xc), YC=(("j", "i"), yc))


def roms(coordinates):
    """A ring of boundary points, one face fewer than cells, and h for the bottom."""
    fields = {
        "zeta": field("eta", "xi_rho", "eta_rho", (-1, -1), (2, 2)),
        "ubar": field("u", "xi_u", "eta_u", (-0.5, -1), (1, 2)).assign_attrs(units="meter second-1"),
        "vbar": field("v", "xi_v", "eta_v", (-1, -0.5), (2, 1)).assign_attrs(units="meter second-1"),
    }
    data = xr.Dataset({name: (("ocean_time", *a.dims), a.values[None], a.attrs) for name, a in fields.items()})
    for a in list(fields.values())[:coordinates]:
        for axis, values in zip("xy", np.meshgrid(a[a.dims[1]], a[a.dims[0]]), strict=True):
            data[f"{axis}_{a.dims[1][3:]}"] = a.dims, values, {"units": "meter"}
    data["h"] = data.zeta.dims[1:], np.full((NY + 2, NX + 2), DEPTH), {"long_name": "bathymetry at RHO-points"}
    return data.assign(u=2 * data.ubar.expand_dims(s_rho=3, axis=1), v=2 * data.vbar.expand_dims(s_rho=3, axis=1))


def cf_names():
    names = {"eta": "sea_surface_height_above_geoid", "u": "sea_water_x_velocity", "v": "sea_water_y_velocity"}
    data = xr.Dataset(
        {f"var{i}": a.assign_attrs(standard_name=names[name]) for i, (name, a) in enumerate(collocated().items())}
    )
    data.x.attrs["standard_name"], data.y.attrs["cartesian_axis"] = "projection_x_coordinate", "Y"
    return data.rename(x="a", y="b").transpose("a", "b")


def vector(labels, last=False):
    data = collocated()
    velocity = xr.concat([data["u" if label == "x" else "v"] for label in labels], "component")
    velocity = velocity.assign_coords(component=list(labels)).transpose(*(..., "component")[:: 1 if last else -1])
    return xr.Dataset({"eta": data.eta, "velocity": velocity})


def transports(unit, factor, side=-0.5):
    data = staggered(side)
    uh = data.u * (DEPTH + at("eta", data.xq.values, data.y.values))
    vh = data.v * (DEPTH + at("eta", data.x.values, data.yq.values))
    return xr.Dataset(
        {"eta": data.eta, "uh": (factor * uh).assign_attrs(units=unit), "vh": (factor * vh).assign_attrs(units=unit)}
    )


def described(**names):
    return collocated().assign(
        {name: field(name).drop_attrs(deep=False).assign_attrs(long_name=text) for name, text in names.items()}
    )


def wall():
    data = staggered(-0.5, 1)
    return data.assign(u=data.u.where(data.xq > 0, 0))


LAYOUTS = {
    "west faces": staggered,
    "east faces": lambda: staggered(0.5),
    "one more face": lambda: staggered(-0.5, 1),
    "faces that run downward": lambda: staggered(0.5).isel(yq=slice(None, None, -1), xq=slice(None, None, -1)),
    "faces without coordinates": lambda: staggered(-0.5, 1).drop_vars(["xq", "yq"]),
    "corners": b_grid,
    "index axes, left": lambda: index_axes(-0.5),
    "index axes, right": lambda: index_axes(0.5),
    "CF names": cf_names,
    "NEMO's names": lambda: collocated().rename(eta="sossheig", u="vozocrtx", v="vomecrty"),
    "a vector": lambda: vector("xy"),
    "a vector, y first and last": lambda: vector("yx", last=True),
    "geopotential": lambda: collocated().assign(p=(G * field("eta")).assign_attrs(units="m^2/s^2")).drop_vars("eta"),
    "transports": lambda: transports("m2 s-1", 1),
    "volume fluxes": lambda: transports("m3 s-1", STEP, 0.5),
    "a surface above the level at rest": lambda: described(eta="surface elevation above the level at rest"),
    "a transport velocity": lambda: described(u="transport velocity"),
    "a thickness beside sea level": lambda: collocated().assign(
        h=(DEPTH + field("eta")).assign_attrs(long_name="Layer Thickness"), eta=1e-3 * field("eta")
    ),
    "a depth at rest": lambda: collocated().assign(H=DEPTH + 0 * bare(collocated()).eta),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_need_no_flag(name, caplog):
    data = LAYOUTS[name]()
    assert_right(split(saved(data)), 1e-6)
    assert "WARNING" not in caplog.text
    assert glsg_mpi.balance_file("out.h5", "again.h5")[0].imbalance < 1e-7
    found = glsg_mpi.balance_dataset(data, **PHYSICS)
    assert found.imbalance == pytest.approx(float(load("out.h5").imbalance), rel=1e-9)


@pytest.mark.parametrize("coordinates", [1, 3])
def test_roms(coordinates):
    assert_right(split(saved(roms(coordinates)), depth=None).isel(x=slice(1, -1), y=slice(1, -1)))


@pytest.mark.parametrize("order", ["xy", "yx"])
def test_dedalus_orders_components_like_its_axes(order):
    data = collocated().transpose(*order)
    with h5py.File("in.h5", "w") as file:
        scales = {"t": file.create_dataset("scales/sim_time", data=[3.0])}
        scales |= {axis: file.create_dataset(f"scales/{axis}_hash_1f", data=data[axis]) for axis in order}
        for name, values in (("eta", data.eta), ("u", [data["uv"["xy".index(axis)]] for axis in order])):
            task = file.create_dataset(f"tasks/{name}", data=np.array([values]))
            task.attrs["grid_space"] = [True, True]
            for i, axis in zip((0, task.ndim - 2, task.ndim - 1), "t" + order, strict=True):
                scales[axis].make_scale(axis)
                task.dims[i].label = axis
                task.dims[i].attach_scale(scales[axis])
    assert_right(split("in.h5", time=3))
    with h5py.File("in.h5", "a") as file:
        file["tasks/eta"].attrs["grid_space"] = [False, False]
    with pytest.raises(InputError, match="coefficients"):
        split("in.h5")


def test_a_column_of_x_tells_that_x_comes_first():
    data = collocated().transpose("x", "y")
    np.savez("in.npz", **{name: a.values for name, a in data.items()}, x=data.x.values[:, None], y=data.y.values[None])
    assert_right(split("in.npz"))


def test_a_vector_without_names():
    data = sea.series([0, 1], 1)
    np.savez("in.npz", eta=data.eta, u=np.stack([data.u, data.v], axis=1), x=data.x, y=data.y)
    with pytest.raises(InputError, match="which axis has the components"):
        split("in.npz")
    data = sea.series([0, 1, 2], 2)
    np.savez("in.npz", eta=data.eta, u=np.stack([data.u, data.v], axis=1), x=data.x, y=data.y)
    assert_right(split("in.npz"))


@pytest.mark.parametrize("f", [1, -1])
@pytest.mark.parametrize(("side", "flag"), [(0.5, "northeast"), (-0.5, "southwest")])
def test_staggering_that_nothing_marks_gets_the_flag_that_mends_it(side, flag, f, caplog):
    data = sea.unmarked(side)
    data = data.assign(u=data.u.copy(data=f * data.u.values), v=data.v.copy(data=f * data.v.values))
    wrong = {"northeast": "southwest", "southwest": "northeast"}[flag]
    for given_flag, advised in ((None, True), (wrong, True), (flag, False)):
        caplog.clear()
        result = split(saved(data), c_grid=given_flag, f=f * sea.F)
        assert (f"--c-grid {flag}" in caplog.text) == advised
    assert result.imbalance < 0.04


def test_a_c_grid_flag_on_collocated_data_is_questioned(caplog):
    split(saved(collocated()), c_grid=True)
    assert "leave out --c-grid" in caplog.text


@given(*[st.integers(0, 9)] * 4, st.booleans(), st.booleans())
@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_halos_of_any_width_are_given_back(left, right, below, above, downward, single):
    data = collocated((-left, -below), (left + right, below + above)).astype("f4" if single else "f8")
    result = split(saved(data.isel(y=slice(None, None, -1 if downward else 1)))).sortby("y")
    assert_right(result.isel(x=slice(left, left + NX), y=slice(below, below + NY)), 1e-6)
    np.testing.assert_allclose(result.balanced_u + result.imbalance_u, data.u, atol=1e-7)


def test_halos_on_three_ranks():
    data = collocated((-3, -8), (6, 16))
    assert_ok(glsg("balance", saved(data), *flags(**PHYSICS), "-o", "three.h5", ranks=3, shared=True))
    xr.testing.assert_allclose(load("three.h5").balanced_v, split("in.nc").balanced_v, rtol=0, atol=1e-13)


@pytest.mark.parametrize("extra", [0, 1])
def test_a_pattern_that_fits_the_box_twice_has_no_halo(extra):
    x = 2 * np.pi * np.arange(24 + extra) / 24
    np.savez("h.npz", h=1 + 0.1 * np.cos(2 * x + 1) * np.sin(4 * x[:, None] + 2))
    assert glsg_mpi.make_model("glsg", initial="h.npz", k0=3).grid.n == (24, 24)


@pytest.mark.parametrize(
    "change",
    [
        lambda a: a.assign_attrs(units="grid point"),
        lambda a: (a / 1e5).assign_attrs(units="degrees_east" if a.name == "x" else "degrees_north"),
        lambda a: (0 * a).assign_attrs(units="m"),
    ],
)
def test_length_overrides_coordinates_that_are_useless(change):
    data = collocated()
    saved(data.assign_coords({name: change(data[name]).variable for name in "xy"}))
    with pytest.raises(InputError, match="--length"):
        split("in.nc")
    result = split("in.nc", length=NX * STEP)
    assert_right(result)
    assert result.x.units == "m" and result.x[1] - result.x[0] == pytest.approx(STEP)


def rotated():
    x, y = np.meshgrid(points(NX), points(NY))
    return collocated().drop_vars(["x", "y"]).assign(x_rho=(("y", "x"), x + 0.2 * y), y_rho=(("y", "x"), y - 0.2 * x))


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (lambda: collocated().assign(p=field("eta").assign_attrs(units="hPa")), {"h_var": "p"}, "is a pressure"),
        (lambda: bare(collocated()).rename(eta="p"), {"h_var": "p"}, "is a pressure"),
        (lambda: collocated().assign(eta=field("eta").assign_attrs(units="Pa")), {}, "is a pressure"),
        (lambda: transports("kg s-1", 1), {}, "not a speed"),
        (lambda: collocated().rename(eta="bump").assign(h=DEPTH + 0 * field("eta")), {}, "at rest.*bump.*--h-var"),
        (lambda: roms(1), {"h_var": "h"}, "depth at rest"),
        (lambda: roms(1).drop_vars("zeta"), {}, "depth at rest"),
        (lambda: bare(collocated()).rename(eta="zeta"), {}, "no field .* can be the height"),
        (lambda: staggered().drop_vars(["xq", "yq"]), {}, "on which faces"),
        (lambda: staggered(0.3), {}, "different grids"),
        (lambda: collocated(), {"length": 1e3}, "contradicts length"),
        (wall, {}, "first and last faces differ"),
        (lambda: collocated().assign(u=field("u").expand_dims(Zmd=2)).drop_vars("v"), {}, "no v"),
        (
            lambda: collocated().assign(u=field("u").expand_dims(Zmd=2), v=field("v").expand_dims(Zmd=2)),
            {"u_var": "u"},
            "--select Zmd=0",
        ),
        (lambda: collocated().rename(eta="bump").assign(H=DEPTH + field("eta")), {}, "at rest.*--h-var"),
        (rotated, {}, "curvilinear or rotated"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(make, options, cause):
    with pytest.raises(InputError, match=cause):
        split(saved(make()), **options)


def test_a_flat_layer_in_motion_is_a_state_and_no_resting_depth():
    data = collocated().rename(eta="h")
    result = split(saved(data.assign(h=DEPTH + 0 * data.h, tracer=data.u.drop_attrs(deep=False))))
    assert float((result.balanced_h + result.imbalance_h).std()) < 1e-12 < result.balanced_h.std()


def test_a_quantity_that_nothing_names_gets_a_warning(caplog):
    data = bare(collocated())
    split(saved(data.assign(eta=G * data.eta)))
    assert "a pressure or transports" in caplog.text


@pytest.mark.parametrize(("factor", "is_doubted"), [(0.25, True), (0.5, False), (2, False), (4, True)])
def test_a_flow_far_slower_or_faster_than_geostrophy_gets_a_warning(factor, is_doubted, caplog):
    data = bare(collocated())
    glsg_mpi.balance_dataset(data.assign(u=factor * data.u, v=factor * data.v), method="geostrophic", **PHYSICS)
    assert (f"it is {factor} times the geostrophic flow" in caplog.text) == is_doubted
    assert ("far from geostrophic" in caplog.text) == is_doubted


@pytest.mark.parametrize(("dim", "marks"), [("face", {"c_grid_axis_shift": -0.5}), ("j_g", {})])
def test_a_face_that_comes_first_on_a_downward_axis_is_the_northern_one(dim, marks):
    """Only the mark or the name tells where v lies, since its own axis just counts the rows."""
    data = staggered(0.5).isel(y=slice(None, None, -1), yq=slice(None, None, -1)).rename(yq=dim)
    data = data.assign_coords({dim: (dim, np.arange(NY)[::-1], marks)})
    assert_right(split(saved(data)).sortby("y"))
