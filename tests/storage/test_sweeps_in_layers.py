"""The Datasets of sweeps in layers, and the view of one layer of a file."""

import numpy as np
import pytest
from in_layers import OCEAN

import glsg_mpi
from glsg_mpi.storage.in_si import in_si_units
from glsg_mpi.storage.one_layer import one_layer
from glsg_mpi.storage.results import read_results

SMALL = {"n": 12, "k0": 2, "amplitude": 0.02, "outputs": 1, "model": "sw"}


@pytest.fixture(scope="module")
def oceans(tmp_path_factory):
    """They lie in the south, and so in the mirror."""
    folder = tmp_path_factory.mktemp("oceans")
    lists = {"gravities": "9.81:0.02,9.81:0.04", "f": -1e-4}
    glsg_mpi.sweep(folder, **{**OCEAN, **SMALL, **lists}, t_end="1h", probes=2)
    return folder


def test_a_sweep_over_the_gravities_has_each_members_layers_and_modes(oceans):
    data = glsg_mpi.open_results(oceans, physical="all").max("eps").squeeze()
    assert data.sw_h.dims == ("gravities", "time", "layer", "y", "x")
    np.testing.assert_allclose(data.sw_h.mean(["gravities", "time", "y", "x"]), [500, 3500])
    np.testing.assert_allclose(data.sw_mass.mean(["gravities", "time"]), [500, 3500])
    # Under a rigid lid, c² = g'H₁H₂/(H₁ + H₂).
    speeds = np.sqrt(np.array([0.02, 0.04]) * 500 * 3500 / 4000)
    np.testing.assert_allclose(data.mode_speed.sel(vertical_mode=2), speeds, rtol=3e-3)


def test_the_scales_of_the_layers_are_no_settings_of_a_sweep(oceans):
    assert not {"g", "depth"} & glsg_mpi.open_results(oceans).attrs.keys()
    assert not any("_g-" in path.name for path in oceans.iterdir())


def test_one_layer_of_a_file_is_that_layer_of_its_dataset(oceans):
    path = min(oceans.glob("*.h5"))
    lower = one_layer(in_si_units(read_results(path)), 1)
    expected = glsg_mpi.open_results(path, physical="all").sel(layer=2)
    assert (lower.layer_index, lower.as_stored.layer_index) == (1, 1)
    np.testing.assert_array_equal(lower.field("sw_u"), expected.sw_u)
    np.testing.assert_array_equal(lower.field("sw_u", 1, np.s_[::2], 3), expected.sw_u[1, ::2, 3])
    np.testing.assert_array_equal(lower.series["probe_sw_h"], expected.probe_sw_h)


def test_members_with_fewer_layers_or_none_are_padded(tmp_path):
    cases = tmp_path / "cases.toml"
    cases.write_text(
        "form = 'momentum'\n[[case]]\n"
        "[[case]]\nlayers = [0.25, 0.75]\ngravities = [3, 2]\n"
        "[[case]]\nlayers = [0.2, 0.3, 0.5]\ngravities = [3, 2, 1]\n"
    )
    glsg_mpi.sweep(tmp_path / "sweep", cases, **SMALL, t_end=0.01)
    data = glsg_mpi.open_results(tmp_path / "sweep").isel(time=0).squeeze()
    depths = [[1, np.nan, np.nan], [0.25, 0.75, np.nan], [0.2, 0.3, 0.5]]
    np.testing.assert_allclose(data.sw_mass, depths)
    np.testing.assert_allclose(data.sw_h.mean(["y", "x"]), depths)
