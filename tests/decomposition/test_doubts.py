"""What `currents` and `balance` cannot know of a map is NaN, or gets a warning. A sound map gets none."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from globe import YX, G, M

import glsg_mpi
from glsg_mpi.variables.balance_file import FLAGS
from glsg_mpi.variables.currents_file import CURRENT_FLAGS

F = 1e-4
METRES = 1e4 * np.arange(24)
SLOPE = 2e-6


def on_plane(**fields):
    return xr.Dataset(fields, {"y": ("y", METRES, M), "x": ("x", METRES, M)})


def sloping_sea(is_wet):
    """Its current is gs/f along x."""
    return on_plane(ssh=(YX, np.where(is_wet, 0.7 - SLOPE * METRES[:, None], np.nan), M))


currents_on_plane = partial(glsg_mpi.currents, f=F)
balance_on_plane = partial(glsg_mpi.balance_dataset, f=F, g=G, depth=2, edges="open", keep="h")


@pytest.mark.parametrize(
    ("job", "u", "bit"),
    [(currents_on_plane, "u", CURRENT_FLAGS["no_slope"]), (balance_on_plane, "balanced_u", FLAGS["no_slope"])],
)
def test_a_point_with_no_slope_to_take_has_no_current(job, u, bit, caplog):
    has_no_slope = np.zeros((24, 24), bool)
    has_no_slope[5, 14:21] = True  # a channel that leaves the sea
    has_no_slope[10:16, 19] = True  # a long lake
    has_no_slope[20, 20] = True  # a pond
    is_wet = has_no_slope | (np.arange(24) < 14)
    is_wet[12, 14] = True  # a notch
    flow = job(sloping_sea(is_wet))
    np.testing.assert_array_equal(flow["flags"] & bit > 0, has_no_slope)
    np.testing.assert_array_equal(flow[u].notnull(), is_wet & ~has_no_slope)
    assert bit in flow["flags"].flag_masks and flow["flags"].flag_masks.dtype == flow["flags"].dtype
    assert flow.geostrophic_u[12, 14] == pytest.approx(G * SLOPE / F, rel=0.2)
    assert "4% of the points of ssh have no neighbour" in caplog.text


@pytest.mark.parametrize("job", [currents_on_plane, balance_on_plane])
@pytest.mark.parametrize("axes", [[0], [1], [0, 1]], ids=["rows", "columns", "chequered"])
def test_a_map_with_no_slope_anywhere_is_refused(job, axes):
    is_wet = np.indices((24, 24))[axes].sum(axis=0) % 2 == 0
    with pytest.raises(glsg_mpi.InputError, match="no slope"):
        job(sloping_sea(is_wet))
