"""A geopotential gives winds on a pressure level, and on no other surface that its file names."""

import numpy as np
import pytest
import xarray as xr
from globe import G, M, Vortex, on_axes

import glsg_mpi
from glsg_mpi import InputError


def sky(name="z", **attrs):
    height = on_axes(Vortex(20, 50, 50, 900e3), np.arange(5.0, 35, 3), np.arange(40.0, 60, 2)).data.adt
    return (G * (5500 + height)).assign_attrs({"units": "m2 s-2", **attrs}).to_dataset(name=name)


def on_levels(dim, data=None, **attrs):
    levels = (sky() if data is None else data).expand_dims({dim: 2})
    return levels.assign_coords({dim: (dim, [1.0, 2.0], attrs)}) if attrs else levels


def with_pressure():
    """As WRF's preprocessor has it: the first level is the ground."""
    data = on_levels("num_metgrid_levels")
    return data.assign(PRES=xr.concat([1e5 - sky().z, 5e4 + 0 * sky().z], "num_metgrid_levels").drop_attrs(deep=False))


PARAMETRIC = ("sigma", "hybrid_sigma_pressure", "hybrid_height", "sleve")
ELSEWHERE = [
    sky(standard_name="surface_geopotential"),
    sky(long_name="Geopotential at surface").assign_coords(level=((), 500, {"units": "hPa"})),
    sky(GRIB_typeOfLevel="surface"),
    sky(long_name="Geopotential height @ Tropopause"),
    sky("HGT", units="m", description="Terrain Height"),
    sky("PH"),
    sky("PHB", description="base-state geopotential"),
    on_levels("bottom_top", sky("height", units="m")),
    *[on_levels("lev", standard_name=f"atmosphere_{kind}_coordinate", units="hPa") for kind in PARAMETRIC],
    on_levels("level", long_name="model_level_number"),
    on_levels("lev", units="K"),
    on_levels("lev", units="m", positive="up"),
    on_levels("sigma").isel(sigma=[0]),
    on_levels("hybrid", units="1").isel(hybrid=0),
    with_pressure(),
]


@pytest.mark.parametrize("data", ELSEWHERE)
def test_a_geopotential_on_another_surface_is_refused(data):
    name = next(iter(data))
    with pytest.raises(InputError, match=f"{name} is not on a pressure level"):
        glsg_mpi.currents(data, h_var=name)
    with pytest.raises(InputError, match=f"{name} is not on a pressure level"):
        glsg_mpi.balance_dataset(data, depth=8000)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (on_levels("level"), {}),
        (on_levels("lev", standard_name="atmosphere_ln_pressure_coordinate", formula_terms="p0: p0 lev: lev"), {}),
        (on_levels("plev", sky(GRIB_typeOfLevel="hybrid"), units="Pa"), {}),
        (sky(long_name="Geopotential (at the surface = orography)"), {}),
        (sky(long_name="Geopotential @ Isobaric surface"), {}),
        (sky("z500").assign_coords(height=((), 2.0, M)), {}),
        (sky().assign(Geopotential=(0.1 * sky().z).assign_attrs(units="m2 s-2", long_name="surface geopotential")), {}),
        (with_pressure(), {"select": "num_metgrid_levels=1"}),
        (on_levels("hybrid"), {"as_is": True}),
    ],
)
def test_one_on_a_pressure_level_or_on_none_gives_its_winds(data, options):
    found = glsg_mpi.currents(data, **options).u
    np.testing.assert_allclose(found, np.broadcast_to(glsg_mpi.currents(sky()).u, found.shape), rtol=0, atol=1e-9)
