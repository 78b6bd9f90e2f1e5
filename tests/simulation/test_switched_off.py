"""The word none switches an option off, wherever the option came from."""

from pathlib import Path

import numpy as np
import pytest
import south
from helpers import TINY, assert_ok, assert_same_run, flags, glsg_here, load, messages

import glsg_mpi
from glsg_mpi.parameters.balancing import FileBalancing
from glsg_mpi.parameters.config import Config

QUICK = {**TINY, "t_end": 0.2, "outputs": 1, "reproducible": True}


def optional(settings):
    return [parameter.name for parameter in settings.parameters() if parameter.default is None]


def test_every_option_at_once_leaves_the_plain_run_and_its_plain_split(caplog):
    glsg_mpi.run("plain.h5", **QUICK)
    glsg_mpi.run("off.h5", **{**dict.fromkeys(optional(Config), "None"), **QUICK})
    assert_same_run("plain.h5", "off.h5", atol=0)
    (plain,) = glsg_mpi.balance_file("plain.h5", "a.h5")
    (off,) = glsg_mpi.balance_file("plain.h5", "b.h5", **dict.fromkeys(optional(FileBalancing), "none"))
    assert off.imbalance == pytest.approx(plain.imbalance) and not messages(caplog)


def test_flags_switch_off_what_a_config_file_has():
    Path("case.toml").write_text(
        "model = 'sw'\nstirring = 1e-5\nstirring_k = 3\ndrag = 0.1\ntopography = 'ridge'\ntracers = 'blob'\n"
    )
    off = flags(stirring="none", topography="none", tracers="none", hyperviscosity="none")
    assert_ok(glsg_here("run", "--budgets", "none", "case.toml", *off, *flags(**QUICK), "-o", "off.h5"))
    glsg_mpi.run("plain.h5", **QUICK, model="sw", drag=0.1, hyperviscosity=0, budgets=False)
    assert set(load("off.h5").variables) == set(load("plain.h5").variables)
    assert_same_run("plain.h5", "off.h5", atol=0)


def test_a_terrain_is_inherited_unless_it_is_switched_off(caplog):
    glsg_mpi.run("first.h5", **QUICK, model="sw", topography="ridge:0.05:1", coriolis="sin:0.1")
    again = {"initial": "first.h5", "model": "sw", "t_end": 0.1, "outputs": 1}
    glsg_mpi.run("kept.h5", **again, topography=None)
    assert {"topography", "coriolis"} <= set(load("kept.h5")) and not caplog.messages
    glsg_mpi.run("flat.h5", **again, topography="none")
    flat = load("flat.h5")
    assert "coriolis" in flat and "topography" not in {*flat, *flat.attrs}
    np.testing.assert_allclose(flat.sw_h[0], load("first.h5").sw_h[-1], atol=1e-9)
    (warning,) = caplog.messages
    assert "Its depth h is kept" in warning


def test_a_ground_that_is_switched_off_gets_no_warning_that_it_is_unused(caplog):
    glsg_mpi.make_model("sw", **south.save(), topography="none")
    (warning,) = caplog.messages
    assert "--coriolis input" in warning


def test_a_named_target_with_no_amplitude_gets_a_warning(caplog):
    glsg_mpi.make_model("sw", n=16, k0=2, amplitude="none", relaxation=0.1, relax_to="jet")
    (warning,) = caplog.messages
    assert "relax_to has no effect, since amplitude = 0" in warning
