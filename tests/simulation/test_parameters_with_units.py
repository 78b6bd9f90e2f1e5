"""Runs, sweeps and balance files whose parameters have units."""

import logging

import numpy as np
import pytest
import south
from value_checks import assert_close

import glsg_mpi
from glsg_mpi import InputError, open_results

HOUR = 3600
BRIEF = {"model": "sw", "t_end": "1h", "outputs": 1}


def sea(**changes):
    return {**south.save(with_terrain=False), **BRIEF, **changes}


def sea_at_rest(**changes):
    """A flat sea with a uniform current of 3 cm/s, which then turns in inertial circles."""
    parameters = sea(**changes)
    data = south.dataset(with_terrain=False)
    for name, value in {"eta": 0, "u": 0.03, "v": 0}.items():
        data[name][:] = value
    data.to_netcdf("south.nc")
    return parameters


def test_a_drag_slows_a_current_at_its_rate():
    glsg_mpi.run("run.h5", **sea_at_rest(drag="2/d", t_end="6h", dt_factor=0.1))
    end = open_results("run.h5", physical="all").isel(time=-1)
    assert end.time == pytest.approx(6 * HOUR, rel=1e-12)
    current = 0.03 * np.exp(-0.5) * np.exp(-1j * south.F * 6 * HOUR)
    assert complex(end.sw_u.mean() + 1j * end.sw_v.mean()) == pytest.approx(current, rel=1e-6)


def test_a_stirring_puts_in_its_power():
    glsg_mpi.run("run.h5", **sea_at_rest(stirring="1e-9W/kg", stirring_k=3))
    gained = open_results("run.h5", physical="all").budget_energy_input[-1]
    assert gained.units == "m3 s-2" and float(gained) == pytest.approx(1e-9 * south.DEPTH * HOUR, rel=1e-2)


def test_a_seamount_has_its_height_and_its_radius():
    glsg_mpi.run("run.h5", **sea(topography="seamount:40m:100km"))
    glsg_mpi.balance_file(
        "south.nc", "split.h5", topography="seamount:40m:100km", method="geostrophic", **south.PHYSICS
    )
    ground = open_results("run.h5", physical="all").topography
    assert_close(open_results("split.h5").topography.values, ground.values, 1e-5)

    # It is a Gaussian of the chord on each axis, and its top lies in the middle of the model's box.
    top_x = south.X[-1] - south.WIDTH / 2
    top_y = south.Y[0] + south.HEIGHT / 2
    chord_x = south.WIDTH / np.pi * np.sin(np.pi * (ground.x - top_x) / south.WIDTH)
    chord_y = south.HEIGHT / np.pi * np.sin(np.pi * (ground.y - top_y) / south.HEIGHT)
    hill = 40 * np.exp(-(chord_y**2 + chord_x**2) / (2 * 100e3**2))
    assert_close(ground.values, (hill - hill.mean()).values, 1e-5)


def test_probes_lie_on_the_inputs_own_coordinates():
    places = [(200e3, 350e3), (south.X[0], south.Y[0]), (south.X[-1] + 1e4, -2e4)]
    glsg_mpi.run("run.h5", **sea(probes=[(f"{x}m", f"{y}m") for x, y in places]))
    run = open_results("run.h5", physical="all")
    x, y = np.transpose(places)
    assert_close(run.probe_x.values, x)
    assert_close(run.probe_y.values, y)
    assert_close(run.probe_sw_h[0].values - south.DEPTH, south.surface(x, y))

    with pytest.raises(InputError, match=r"x = 800 km is outside the box, whose points lie from 33\.3+ to 707\.407 km"):
        glsg_mpi.run("outside.h5", **sea(probes="800km:0km"))


def test_a_bare_number_keeps_its_meaning_and_is_explained(caplog):
    caplog.set_level(logging.INFO)
    glsg_mpi.run("run.h5", **sea(eps=0.1, t_end=0.11, drag=2, relaxation="1/d"))
    assert open_results("run.h5").time[-1] == 0.11
    # The unit of time is 1/(ε|f|) = 90909 s.
    assert "t_end = 0.11 is in model units, which makes it 1e+04 s, or 0.1157 days" in caplog.text
    assert "drag = 2.0 is in model units, which makes it 2.2e-05 s-1" in caplog.text
    assert "relaxation" not in caplog.text

    glsg_mpi.resume("run.h5", t_end=0.22)
    assert "t_end = 0.22 is in model units, which makes it 2e+04 s" in caplog.text
    glsg_mpi.resume("run.h5", t_end="30000s")
    assert_close(open_results("run.h5", physical="all").time.values, [0, 1e4, 2e4, 3e4])


@pytest.mark.parametrize(
    "with_unit", [{"t_end": "1h"}, {"drag": "1/d"}, {"probes": "1km:1km"}, {"topography": "ridge:0.1:1km"}]
)
def test_a_unit_is_refused_where_there_are_no_scales(with_unit, tmp_path):
    named = {"n": 12, "k0": 2, "model": "sw", "t_end": 0.01}
    glsg_mpi.run("plain.h5", outputs=1, **named)
    calls = [
        lambda: glsg_mpi.run("new.h5", **{**named, **with_unit}),
        lambda: glsg_mpi.run("new.h5", initial="plain.h5", model="sw", **with_unit),
        lambda: glsg_mpi.sweep("new", initial="plain.h5", model="sw", **with_unit),
    ]
    if "t_end" in with_unit:
        calls.append(lambda: glsg_mpi.resume("plain.h5", **with_unit))
    if "drag" in with_unit:
        calls.append(lambda: glsg_mpi.make_model("sw", glsg_mpi.make_model("sw", n=12, k0=2).flow(), **with_unit))
    if "topography" in with_unit:
        calls.append(lambda: glsg_mpi.balance_file("plain.h5", "new.h5", **with_unit))
    for call in calls:
        with pytest.raises(InputError, match="is given with a unit, but there are no physical scales"):
            call()
    assert not list(tmp_path.glob("new*"))


def test_a_value_that_is_out_of_range_in_model_units_says_so():
    with pytest.raises(InputError, match=r"topography: must be at least 0\.001 .* seamount:1\.0m:1\.0m comes to"):
        glsg_mpi.run("run.h5", **sea(topography="seamount:1m:1m"))


def test_a_sweep_is_one_physical_problem_at_every_eps():
    parameters = sea(eps=[0.1, 0.2], drag="2/d", hyperviscosity=0, dt_factor=0.1)
    assert glsg_mpi.sweep("sweep", **parameters, stop=lambda: True).status == "stopped"
    assert glsg_mpi.resume("sweep").status == "complete"
    assert glsg_mpi.sweep("sweep", **{**parameters, "t_end": "60min"}).status == "complete"

    data = open_results("sweep", physical="all").squeeze()
    assert_close(data.time.values, [0, HOUR])
    first, second = (data.sw_u[i, -1] - data.sw_u[i, 0] for i in range(2))
    assert_close(first.values, second.values, 1e-6)


def test_a_sweep_from_a_run_takes_units_too():
    glsg_mpi.run("first.h5", **sea())
    glsg_mpi.sweep("sweep", initial="first.h5", **BRIEF)
    assert_close(open_results("sweep", physical="all").time.values, [0, HOUR])


def test_a_convergence_study_takes_an_end_with_a_unit():
    parameters = sea(model="both", n=["27x24", "36x32"], dt_factor=[1, 0.5], hyperviscosity=0)
    findings = glsg_mpi.converge("study", **parameters).findings
    assert findings["tau"] == pytest.approx(0.125**2 * abs(south.F) * HOUR / (4 * np.pi))
