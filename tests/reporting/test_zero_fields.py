"""A field that is zero says so, and is not drawn as round-off."""

import pytest
import south

import glsg_mpi
from glsg_mpi.reporting.runs.maps import fields_in_time
from glsg_mpi.storage.in_si import in_si_units
from glsg_mpi.storage.results import read_results

STIRRED = {"model": "sw", "stirring": 1e-6, "stirring_k": 3, "t_end": 0.5, "outputs": 1}
NAMED = {"amplitude": 0, "n": 36, "k0": 2}


def panels_that_say_zero(names):
    panels, _caption = fields_in_time(in_si_units(read_results(glsg_mpi.resume("run.h5").path)), names)
    says_zero = [[any("is zero" in text.get_text() for text in axes.texts) for axes in row] for row in panels.axes]
    assert says_zero == [[not axes.images for axes in row] for row in panels.axes]
    return says_zero


@pytest.mark.parametrize(
    "start",
    [
        NAMED,
        {**NAMED, "topography": "seamount:0.2:1"},
        {"initial": 0 * south.dataset(with_terrain=False), **south.PHYSICS},
    ],
)
def test_the_start_of_a_run_that_is_forced_from_rest(start):
    glsg_mpi.run("run.h5", **STIRRED, **start)
    assert panels_that_say_zero(["sw_delta", "sw_gamma", "sw_u"]) == [[True, False]] * 3
    has_ground = "topography" in start
    assert panels_that_say_zero(["sw_q", "sw_h"]) == [[not has_ground, False]] * 2


def test_a_weak_flow_is_not_zero():
    glsg_mpi.run("run.h5", **{**NAMED, "amplitude": 1e-9}, t_end=0.5, outputs=1)
    assert panels_that_say_zero(["sw_q", "sw_u"]) == [[False, False]] * 2
