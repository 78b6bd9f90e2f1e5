"""A parameter gets a warning if, and only if, it has no effect."""

import numpy as np
import pytest
import south

import glsg_mpi

NAMED = {"n": 12, "k0": 2}
FILE = {"initial": "south.nc", **south.PHYSICS}
BRIEF = {"t_end": 0.02, "outputs": 1, "reproducible": True}
CHANGES = {
    "amplitude": 0.1,
    "seed": 2,
    "spectrum_exponent": 5,
    "spectrum_power": 1,
    "lam": 1,
    "balance_model": "quasi-geostrophic",
    "scheme": "exponential",
    "ramp_time": 2,
    "slow_ramp": 0.2,
}


def warned_of(caplog):
    names = {message.split()[0] for message in caplog.messages if "has no effect" in message}
    caplog.clear()
    return names


def last_q(**parameters):
    glsg_mpi.run("run.h5", overwrite=True, **BRIEF, **parameters)
    with glsg_mpi.open_results("run.h5") as run:
        return [run[name].values[-1] for name in ("sw_q", "balance_q") if name in run]


@pytest.mark.parametrize(
    "base",
    [
        {**NAMED, "model": "balance"},
        {"n": 12, "k0": 2, "initial": "vortex-pair", "model": "sw"},
        {**FILE, "model": "sw"},
        {**FILE, "model": "sw", "relaxation": 1, "relax_to": "random", "initial_balance": "glsg"},
        {**FILE, "model": "sw", "stirring": 1e-6, "stirring_k": 3},
    ],
)
def test_the_warning_agrees_with_what_a_change_does(base, caplog):
    south.save(with_terrain=False)
    unchanged = last_q(**base)
    assert not warned_of(caplog)
    for name, value in CHANGES.items():
        has_no_effect = np.array_equal(last_q(**base, **{name: value}), unchanged)
        assert warned_of(caplog) == ({name} if has_no_effect else set())


@pytest.mark.parametrize(
    ("parameters", "idle"),
    [
        ({"stirring": 0, "stirring_k": 2, "stir": "velocity"}, {"stirring_k", "stir"}),
        ({"relaxation": 0, "relax_to": "start"}, {"relax_to"}),
        ({"fields": "balance_q"}, {"fields"}),
    ],
)
def test_further_idle_parameters(parameters, idle, caplog):
    last_q(**NAMED, model="sw", **parameters)
    assert warned_of(caplog) == idle


def test_a_sweep_warns_once_of_what_no_run_heeds(caplog):
    south.save(with_terrain=False)
    cases = [{"model": "sw"}, {"model": "both"}]
    glsg_mpi.sweep("sweep", **FILE, **BRIEF, seed=[1, 2], lam=0, cases=cases)
    assert caplog.messages == ["seed has no effect, since there is no random start and no stirring."]


def test_the_functions_in_memory_warn_too(caplog):
    flow = glsg_mpi.make_model("sw", **NAMED, t_end=5).flow()
    assert warned_of(caplog) == {"t_end"}
    glsg_mpi.make_model("sw", flow, lam=1, seed=2, hyperviscosity=1)
    assert warned_of(caplog) == {"lam", "seed"}
    glsg_mpi.balance(flow, "geostrophic", λ=1, ramp_time=2)
    assert warned_of(caplog) == {"lam", "ramp_time"}
    glsg_mpi.balance_dataset(south.dataset(), method="geostrophic,glsg", lam=1, ramp_time=2, **south.PHYSICS)
    assert warned_of(caplog) == {"ramp_time"}


def test_a_command_that_was_changed_before_it_resumed(caplog):
    south.save(with_terrain=False)
    parameters = {**FILE, "model": "sw", "t_end": "1h", "drag": "1/d", "probes": "50km:0km", "resume": True}
    glsg_mpi.run("run.h5", **parameters, stop=lambda: True)
    glsg_mpi.run("run.h5", **parameters, stop=lambda: True, wall_time="1h")
    assert not warned_of(caplog)
    glsg_mpi.run("run.h5", **{**parameters, "t_end": "2h", "drag": "2/d"})
    assert warned_of(caplog) == {"t_end", "drag"}
