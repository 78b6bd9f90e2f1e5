"""Runs and balance files that are made from a run."""

import numpy as np
import pytest
import south
from value_checks import assert_close

import glsg_mpi
from glsg_mpi import InputError, open_results

BRIEF = {"model": "sw", "t_end": 0.1, "outputs": 1, "reproducible": True}


@pytest.fixture
def first_run():
    glsg_mpi.run("first.h5", topography="input", coriolis="input", tracers="input", **{**south.save(), **BRIEF})
    return open_results("first.h5", physical="all").isel(time=-1)


@pytest.mark.parametrize("repeated", [{}, south.PHYSICS])
def test_a_run_takes_over_the_scales_and_the_mirror(first_run, repeated):
    glsg_mpi.run("second.h5", initial="first.h5", tracers="input,south.nc:dye", **repeated, **BRIEF)
    second = open_results("second.h5", physical="all").isel(time=0)
    np.testing.assert_array_equal(second.x, south.X)
    for name in ("sw_h", "sw_u", "sw_q", "sw_tracer_0", "topography", "coriolis"):
        assert_close(second[name].values, first_run[name].values)
        assert second[name].units == first_run[name].units
    assert_close(second.sw_tracer_1.values, south.dataset().dye.values)
    # The stored arrays stay in the model's frame.
    assert_close(open_results("second.h5").sw_u[0].values, open_results("first.h5").sw_u[-1].values)


def test_another_f_is_refused_and_another_eps_drops_the_scales(first_run, caplog):
    with pytest.raises(InputError, match="leave out f and g"):
        glsg_mpi.run("second.h5", initial="first.h5", **{**south.PHYSICS, "f": -south.F}, **BRIEF)
    with pytest.raises(InputError, match="with depth = 500 and not 600"):
        glsg_mpi.run("second.h5", initial="first.h5", depth=600, **BRIEF)
    glsg_mpi.run("wider.h5", initial="first.h5", length="1400kmx1200km", **BRIEF)
    assert "length has no effect" in caplog.text
    glsg_mpi.run("second.h5", initial="first.h5", eps=0.2, **BRIEF)
    assert "its scales are dropped" in caplog.text and "length_scale" not in open_results("second.h5").attrs


def test_a_physical_copy_starts_the_same_flow_at_another_eps(first_run):
    open_results("first.h5", physical="all").to_netcdf("copy.nc")
    glsg_mpi.run("second.h5", initial="copy.nc", eps=0.3, tracers="input", **BRIEF)
    second = open_results("second.h5", physical="all").isel(time=0)
    for name in ("sw_h", "sw_u", "sw_tracer_0", "topography", "coriolis"):
        assert_close(second[name].values, first_run[name].values)


@pytest.mark.parametrize("physical", [True, "all"])
@pytest.mark.parametrize("options", [{"topography": "south.nc"}, {"edges": "open", "method": "delta-gamma"}])
def test_balancing_a_run_gives_what_balancing_its_input_does(options, physical):
    glsg_mpi.run("run.h5", **{**south.save(), **BRIEF}, topography=options.get("topography"))
    glsg_mpi.balance_file("run.h5", "of_run.h5", time_index="all", tolerance=1e-6, **options)
    glsg_mpi.balance_file("south.nc", "of_input.h5", tolerance=1e-6, **south.PHYSICS, **options)

    whole = open_results("of_run.h5", physical=physical)
    np.testing.assert_array_equal(whole.time, open_results("run.h5", physical="all").time)
    found = whole.isel(time=0)
    exact = open_results("of_input.h5")
    np.testing.assert_array_equal(found.x, exact.x)
    assert (found.f, found.balanced_u.units) == (south.F, "m s-1")
    # With open edges the run is mirrored in x and the input in y, which continues the window a little otherwise.
    tolerance = 1e-3 if "edges" in options else 1e-5
    assert_close(found.balanced_h.values - south.DEPTH + found.get("topography", 0), exact.balanced_h.values, tolerance)
    for name in {"balanced_u", "balanced_v", "spectrum_balanced_u", "rossby_number", "topography"} & set(exact):
        assert_close(found[name].values, exact[name].values, tolerance)
    assert open_results("of_run.h5").balanced_u.units == "1"


def test_the_scales_pass_through_a_balance_file(first_run):
    glsg_mpi.balance_file("first.h5", "split.h5")
    glsg_mpi.run("second.h5", initial="split.h5", **BRIEF)
    second = open_results("second.h5", physical="all").isel(time=0)
    assert_close(second.sw_u.values, open_results("split.h5", physical="all").balanced_u.values)


STIRRED = {"model": "sw", "stirring": 1e-4, "stirring_k": 4, "t_end": 0.2, "outputs": 2, "reproducible": True}


def stirred_in(path, **parameters):
    """What a stirred run adds to q. The flow is so weak that this is all but the force itself."""
    glsg_mpi.run(path, **STIRRED, **parameters)
    q = open_results(path).sw_q.values
    return (q[-1] - q[0]).ravel()


def test_each_run_of_a_chain_gets_a_new_random_force():
    gains = [stirred_in("first.h5", n=24, k0=2, amplitude=0), stirred_in("second.h5", initial="first.h5")]
    # The count must survive a run that is not stirred, a balance file and a saved Dataset.
    glsg_mpi.run("calm.h5", initial="second.h5", **BRIEF)
    glsg_mpi.balance_file("calm.h5", "split.h5")
    open_results("split.h5").to_netcdf("copy.nc")
    gains.append(stirred_in("third.h5", initial="copy.nc"))

    # The ring has 28 independent modes, so unrelated forces correlate by about 0.13.
    correlations = np.corrcoef(gains)[np.triu_indices(3, 1)]
    assert abs(correlations).max() < 0.5
    files = [open_results(f"{name}.h5") for name in ("first", "second", "calm", "third")]
    assert [file.attrs.get("stirring_generation", 0) for file in files] == [0, 1, 2, 2]


def test_a_later_run_of_a_stirred_chain_resumes_with_its_own_force():
    stirred_in("first.h5", n=24, k0=2, amplitude=0)
    stirred_in("whole.h5", initial="first.h5")
    glsg_mpi.run("parts.h5", initial="first.h5", **{**STIRRED, "t_end": 0.1, "outputs": 1})
    glsg_mpi.resume("parts.h5", t_end=0.2)
    assert_close(open_results("parts.h5").sw_q.values, open_results("whole.h5").sw_q.values)
    assert open_results("parts.h5").stirring_generation == 1


@pytest.mark.parametrize("sign_of_run", [1, -1])
@pytest.mark.parametrize("sign_of_flow", [1, -1])
def test_a_field_of_a_run_keeps_its_place_and_its_metres_under_another_flow(sign_of_run, sign_of_flow):
    sea = south.dataset()[["eta", "u", "v", "b", "dye"]]
    sea.to_netcdf("sea.nc")
    own = {**south.PHYSICS, "f": sign_of_run * south.F, "n": "30x28", "topography": "input", "tracers": "input"}
    glsg_mpi.run("run.h5", initial="sea.nc", **own, **BRIEF)

    # The other flow is twice as deep, and its box begins elsewhere.
    x = south.X + 123e3
    y = south.Y - 77e3
    sea.assign_coords(x=sea.x.copy(data=x), y=sea.y.copy(data=y)).to_netcdf("other.nc")
    other = {**south.PHYSICS, "f": sign_of_flow * south.F, "depth": 2 * south.DEPTH}
    glsg_mpi.run("other.h5", initial="other.nc", topography="run.h5", **other, **BRIEF)
    ground = open_results("other.h5", physical="all").topography
    assert_close(ground.values, 15 * south.wave(1, -1, 1.7, x, y[:, None]))


def test_a_saved_member_of_a_sweep_gets_a_new_force_and_a_warning_of_its_lost_ground(caplog):
    stirred = {**BRIEF, "stirring": "1e-9W/kg", "stirring_k": 3}
    glsg_mpi.run("first.h5", **{**south.save(with_terrain=False), **stirred}, topography="ridge:10m:100km")
    glsg_mpi.sweep("sweep", initial="first.h5", **stirred)
    open_results("sweep", physical="all").squeeze().to_netcdf("member.nc")
    assert not caplog.messages
    glsg_mpi.run("third.h5", initial="member.nc", f=south.F, g=south.G, **stirred)
    assert open_results("third.h5").stirring_generation == 2
    assert "member.nc comes from a run with a topography, which it does not hold" in caplog.text


def test_another_ground_under_a_run_gets_a_warning(caplog):
    hill = {"topography": "seamount:20m:100km", **BRIEF}
    glsg_mpi.run("flat.h5", **{**south.save(with_terrain=False), **BRIEF})
    glsg_mpi.run("lifted.h5", initial="flat.h5", **hill)
    assert caplog.text.count("was run over another ground") == 1
    glsg_mpi.run("again.h5", initial="lifted.h5", **hill)
    assert caplog.text.count("was run over another ground") == 1
