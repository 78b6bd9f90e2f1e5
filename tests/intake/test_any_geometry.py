"""One flow, written in ways that are drawn at random. Each answer must be the right one at its own coordinates."""

import functools
import random

import numpy as np
import pytest
import xarray as xr
from charts import eddy
from sea import DEPTH, NX, NY, STEP, F, G, at, field, points, saved, split

import glsg_mpi

METHOD = "delta-gamma-2"
SI_SIZES = {"m": 1, "cm": 0.01, "km": 1e3, "m s-1": 1, "cm s-1": 0.01, "m2 s-1": 1, "cm2 s-1": 1e-4}
TRANSPORTS = ("m2 s-1", "cm2 s-1")


def in_units(array, units):
    return (array / SI_SIZES[units]).assign_attrs(units=units)


def laid_out(data, draw):
    """The same data, with x and y each running either way, in either order, and each in metres or in kilometres."""
    for axis in "xy":
        direction = draw.choice([1, -1])
        units = draw.choice(["m", "km"])
        for dim in (axis, f"{axis}q"):
            if dim in data.dims:
                data = data.assign_coords({dim: in_units(data[dim], units)}).isel({dim: slice(None, None, direction)})
    return data.transpose(*draw.sample(list(data.dims), len(data.dims)))


def in_metres(array):
    """The x and the y of a field's own points, and its values as [y, x]."""
    x, y = [array[dim] for dim in sorted(array.dims)]
    return SI_SIZES[x.units] * x.values, SI_SIZES[y.units] * y.values, array.transpose(y.name, x.name).values


@functools.cache
def balanced_modes():
    """The Fourier modes of the balanced flow in SI units, from arrays in model units and so past all the reading."""
    eps = 0.1
    length = np.sqrt(G * DEPTH / eps) / F
    speed = eps * F * length
    eta, u, v = [at(name, points(NX), points(NY)) for name in ("eta", "u", "v")]
    k0 = NX * STEP / (2 * np.pi * length)
    given = glsg_mpi.Flow.from_arrays(1 + eta / DEPTH, u / speed, v / speed, eps=eps, k0=k0)
    flow = glsg_mpi.balance(given, METHOD).flow
    fields = {"h": DEPTH * (flow.array("h") - 1), "u": speed * flow.array("u"), "v": speed * flow.array("v")}
    return {role: np.fft.fft2(values, norm="forward") for role, values in fields.items()}


def balanced_at(role, x, y):
    waves_in_x = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(NX, STEP), x - STEP / 2))
    waves_in_y = np.exp(2j * np.pi * np.outer(y - STEP / 2, np.fft.fftfreq(NY, STEP)))
    return (waves_in_y @ balanced_modes()[role] @ waves_in_x).real


def periodic_sea(draw, hemisphere):
    """With any halos, faces and units. Turning round both f and the velocities gives the same flow, run backward."""
    halo = np.array([draw.choice([0, 1, 3]), draw.choice([0, 2])])
    # Along itself, a velocity may begin some cells past the height, and have more points.
    shift, extra = draw.choice([(0, 0), (-0.5, 0), (0.5, 0), (-0.5, 1), (-2, 3), (-2.5, 5)])
    units = draw.choice(["m s-1", "cm s-1", *TRANSPORTS])
    fields = {"eta": in_units(field("eta", first=-halo, extra=2 * halo), draw.choice(["m", "cm"]))}
    for name, along, dims in [("u", np.array([1, 0]), ("xq", "y")), ("v", np.array([0, 1]), ("x", "yq"))]:
        place = {"first": shift * along - halo, "extra": 2 * halo + extra * along}
        velocity = hemisphere * field(name, *dims, **place)
        if units in TRANSPORTS:
            velocity = velocity * (DEPTH + field("eta", *dims, **place))
        fields[name] = in_units(velocity, units)
    return laid_out(xr.Dataset(fields), draw)


@pytest.mark.parametrize("seed", range(12))
def test_a_periodic_box(seed):
    draw = random.Random(seed)
    hemisphere = draw.choice([1, -1])
    data = periodic_sea(draw, hemisphere)
    out = glsg_mpi.balance_dataset(data, f=hemisphere * F, g=G, depth=DEPTH, method=METHOD)
    for role, sign in [("h", 1), ("u", hemisphere), ("v", hemisphere)]:
        answer = out[f"balanced_{role}"]
        x, y, values = in_metres(answer)
        np.testing.assert_allclose(SI_SIZES[answer.units] * values, sign * balanced_at(role, x, y), atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_periodic_box_from_tiles_to_a_file(seed):
    data = periodic_sea(random.Random(seed), hemisphere=1).sortby(["x", "xq"], ascending=False)
    halves = [slice(None, 10), slice(10, None)]
    out = split([saved(data.isel(x=half, xq=half), f"{i}.nc") for i, half in enumerate(halves)], method=METHOD)
    np.testing.assert_array_equal(out.x, data.x)
    x, y, values = in_metres(out.balanced_h)
    np.testing.assert_allclose(SI_SIZES[out.balanced_h.units] * values, balanced_at("h", x, y), atol=1e-6)


def open_eddy(draw, f):
    """The gradient wind, with any faces and units, beside a height or a geopotential. It has 64 by 56 cells."""
    data, _ = eddy(-0.2, f, centre=(30, 26))
    if draw.choice([True, False]):
        data["ssh"] = (9.81 * data.ssh).assign_attrs(units="m2 s-2")
    else:
        data["ssh"] = in_units(data.ssh, "cm")
    side, extra = draw.choice([(-0.5, 0), (0.5, 0), (-0.5, 1), (0.5, -1)])  # the last two are the outer and inner faces
    _, (u, _) = eddy(-0.2, f, centre=(30 - side, 26), shape=(56, 64 + extra))
    _, (_, v) = eddy(-0.2, f, centre=(30, 26 - side), shape=(56 + extra, 64))
    for dim, size in {"xq": 64, "yq": 56}.items():
        data.coords[dim] = (dim, 1e4 * (np.arange(size + extra) + side), {"units": "m"})
    units = draw.choice(["m s-1", "cm s-1"])
    data["u"] = in_units(xr.DataArray(u, dims=("y", "xq")), units)
    data["v"] = in_units(xr.DataArray(v, dims=("yq", "x")), units)
    return laid_out(data, draw)


@pytest.mark.parametrize("seed", range(8))
def test_an_open_window(seed):
    draw = random.Random(seed)
    f = draw.choice([1e-4, -1e-4])
    data = open_eddy(draw, f)
    out = glsg_mpi.balance_dataset(data, f=f, g=9.81, depth=0.5, edges="open", method=METHOD)
    for name in ("u", "v"):
        miss = abs(out[f"balanced_{name}"] - data[name])  # which xarray matches by the coordinates
        inside = miss[12:-12, 12:-12]
        assert inside.max(skipna=False) < 2e-3 * abs(data[name]).max()
