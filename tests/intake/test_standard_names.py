"""Variables that are told by CF's standard names."""

import pytest
from sea import assert_right, collocated, saved, split

from glsg_mpi import InputError

NO_SEA_LEVELS = [
    "sea_surface_height_amplitude_due_to_geocentric_ocean_tide",
    "sea_surface_height_bias_due_to_sea_surface_roughness",
    "sea_surface_height_correction_due_to_air_pressure_at_low_frequency",
]


def with_level(name, standard_name):
    data = collocated().rename(eta=name)
    data[name].attrs["standard_name"] = standard_name
    return data


@pytest.mark.parametrize(
    "standard_name", ["sea_surface_height_above_geoid", "sea_surface_elevation", "sea_surface_height_above_sea_level"]
)
def test_a_sea_level_is_found_beside_its_corrections_and_its_error(standard_name):
    data = with_level("level", standard_name)
    for number, other in enumerate([*NO_SEA_LEVELS, f"{standard_name} standard_error"]):
        data[f"other{number}"] = (0.1 * data.level).assign_attrs(units="m", standard_name=other)
    assert_right(split(saved(data)))


@pytest.mark.parametrize("standard_name", NO_SEA_LEVELS)
@pytest.mark.parametrize("name", ["tide", "ssh"])
def test_a_correction_is_no_sea_level_under_any_name(name, standard_name):
    with pytest.raises(InputError, match="can be the height"):
        split(saved(with_level(name, standard_name)))
    assert_right(split("in.nc", h_var=name))


@pytest.mark.parametrize(
    ("of_u", "of_v"), [("x_sea_water_velocity", "y_sea_water_velocity"), ("grid_eastward_wind", "grid_northward_wind")]
)
def test_the_aliases_of_velocities(of_u, of_v):
    data = collocated().rename(u="first", v="second")
    data["first"].attrs["standard_name"] = of_u
    data["second"].attrs["standard_name"] = of_v
    assert_right(split(saved(data)))
