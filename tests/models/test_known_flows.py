"""The momentum form against theory, and against an independent code."""

from functools import partial

import known_flows
import pytest
from reference import geostrophic_start, misses

import glsg_mpi

WAVES = {
    "Gill": known_flows.gills_adjustment,
    **{kind: partial(known_flows.equatorial_wave, kind) for kind in ("kelvin", "yanai", "rossby")},
    "packet": known_flows.rossby_packet,
}


@pytest.mark.parametrize("name", WAVES)
def test_linear_waves_with_the_default_step(name):
    assert max(WAVES[name](size=1).values()) < 0.005


def test_a_dam_break_has_stokers_bore_and_does_not_ring():
    assert max(known_flows.dam_break(size=1).values()) < 0.003


def test_an_inertially_unstable_jet_grows_at_its_eigenvalue():
    assert known_flows.inertial_instability(size=1)["growth rate"] < 0.02


def test_the_papers_benchmark_is_the_same_in_both_forms():
    assert max(known_flows.both_forms().values()) < 0.02


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("scheme", ["rk4", "exponential"])
def test_the_reference_values_with_a_viscosity(scheme, precision):
    options = {"viscosity": 0.02, "hyperviscosity": 0, "dt_factor": 0.2}
    model = glsg_mpi.make_model("sw", geostrophic_start(), scheme=scheme, precision=precision, **options)
    model.advance(1)
    assert not misses(model.flow(), [1.095285477, 0.08512283254, -0.0136443202, -0.0002312962266], 1e-7)
