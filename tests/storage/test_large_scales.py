"""The large-scale errors, which are worked out when a file is read."""

import h5py
import numpy as np
import pytest
import south
from helpers import ROOT, TINY
from value_checks import assert_close

from glsg_mpi import open_results, run, sweep
from glsg_mpi.storage.large_scales import is_large_scale

NAMES = ("q", "delta", "gamma")


def test_they_are_the_rms_of_the_difference_with_its_finer_modes_dropped():
    run("run.h5", **{**TINY, "n": 24})
    data = open_results("run.h5")
    k = np.fft.fftfreq(24, 1 / 24)
    is_kept = np.hypot(k, k[:, None]) < 2 * TINY["k0"] + 0.5
    for name in NAMES:
        smooth = np.fft.ifft2(is_kept * np.fft.fft2(data[f"sw_{name}"] - data[f"transformed_{name}"])).real
        large_scales = data[f"large_scale_error_{name}"]
        assert_close(large_scales.values, np.sqrt((smooth**2).mean(axis=(1, 2))))
        assert large_scales[-1] < 0.99 * data[f"error_{name}"][-1]


@pytest.mark.parametrize(("k0", "last_shell"), [(6, 12), (6 - 1e-14, 12), (5.9, 11), (0.3, 0)])
def test_the_last_shell(k0, last_shell):
    shells = np.arange(20)
    assert shells[is_large_scale(shells, k0)].max() == last_shell


def test_a_sweep_and_a_saved_copy_have_them_in_si_units():
    result = sweep("study", **south.save(with_terrain=False), t_end="6h", outputs=1)
    (member,) = result.members
    alone = open_results(member.path, physical="all")
    alone.drop_vars("large_scale_error_delta").to_netcdf("copy.nc")
    for other in (open_results("study", physical="all").squeeze(), open_results("copy.nc")):
        assert other.large_scale_error_delta.attrs == alone.large_scale_error_delta.attrs
        assert other.large_scale_error_delta.units == "s-1"
        assert_close(other.large_scale_error_delta.values, alone.large_scale_error_delta.values)


def test_a_file_without_the_spectra_of_the_errors_opens_without_them():
    assert "large_scale_error_q" not in open_results(ROOT / "tests/data/format-1.h5")
    result = sweep("study", **TINY)
    with h5py.File(result.members[0].path, "r+") as file:
        del file["spectrum_error_q"]
    data = open_results("study")
    assert "large_scale_error_q" not in data and "large_scale_error_delta" in data
