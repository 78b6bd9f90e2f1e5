"""A sweep's folder as one Dataset."""

import numpy as np

import glsg_mpi


def test_members_with_other_outputs_have_their_values_at_their_own_times():
    result = glsg_mpi.sweep("study", cases=[{"outputs": 2}, {"outputs": 3}], n=12, k0=2, t_end=0.6, fields="sw_q")
    data = glsg_mpi.open_results("study")
    assert data.time.values.tolist() == [0, 0.2, 0.3, 0.4, 0.6]
    for member in result.members:
        in_sweep = data.sel(outputs=member.parameters["outputs"]).squeeze()
        with glsg_mpi.open_results(member.path) as run:
            for name in ("error_q", "spectrum_sw_q", "sw_q"):
                stored = in_sweep[name].dropna("time", how="all")
                np.testing.assert_allclose(stored.time, run.time)
                np.testing.assert_array_equal(stored, run[name], err_msg=name)
