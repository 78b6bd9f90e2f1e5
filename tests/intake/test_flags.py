"""The land of a mask, by CF's flag_masks, flag_values and flag_meanings."""

import numpy as np
import pytest
from globe import on_axes

import glsg_mpi


# The flags, the two values that the land has, and the two of the sea.
@pytest.mark.parametrize(
    ("attrs", "on_land", "at_sea"),
    [
        ({"flag_masks": 1, "flag_meanings": "land"}, (1, 3), (0, 2)),
        ({"flag_masks": 1, "flag_meanings": "ocean"}, (0, 2), (1, 3)),
        ({"flag_masks": [1, 2, 4, 8], "flag_meanings": "water land optional_lake_surface sea_ice"}, (2, 6), (1, 9)),
        ({"flag_masks": "1b, 2b", "flag_meanings": "near_land land"}, (2, 3), (0, 1)),
        ({"flag_values": [1, 2], "flag_meanings": "land sea"}, (1, 1), (2, 2)),
        ({"flag_meanings": "ocean land_or_inland_water"}, (1, 1), (0, 0)),
        ({"flag_values": 1, "flag_meanings": "not_land"}, (0, 0), (1, 1)),
        ({"flag_values": [0, 1, 2, 3], "flag_meanings": "open_ocean land sea_ice land_ice"}, (1, 3), (0, 2)),
        ({"flag_values": [1, 2], "flag_meanings": "open_water sea_ice"}, (0, 0), (1, 2)),
        (
            {"flag_masks": [1, 6, 6, 6], "flag_values": [1, 2, 4, 6], "flag_meanings": "rain land sea ice"},
            (2, 3),
            (5, 6),
        ),
        ({"flag_masks": [2, 2], "flag_values": [0, 2], "flag_meanings": "land sea"}, (0, 1), (2, 3)),
    ],
)
def test_flags_say_which_values_are_land(attrs, on_land, at_sea):
    data = on_axes(lon=149.5 + np.arange(12) / 8, lat=34.5 + np.arange(10) / 8).data
    rows, columns = np.indices(data.adt.shape)
    is_land = (rows < 4) & (columns < 5)
    values = np.where(is_land, np.take(on_land, rows % 2), np.take(at_sea, rows % 2)).astype("i1")
    name = "surface_type" if "land" in attrs["flag_meanings"].split() else "mask"
    flow = glsg_mpi.currents(data.assign({name: (data.adt.dims, values, attrs)}))
    np.testing.assert_array_equal(flow.u.isnull(), is_land)
