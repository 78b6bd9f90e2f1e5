"""A tiny call of each public function that takes a callback, by a name for the call and the callback's argument."""

from functools import partial

from helpers import TINY, load
from mpi4py import MPI

import glsg_mpi

BRIEF = {**TINY, "t_end": 0.2, "outputs": 1, "reproducible": True}


def make_inputs():
    glsg_mpi.run("first.h5", **{**BRIEF, "outputs": 2})


def _advance(**callback):
    glsg_mpi.make_model("sw", n=16, k0=2).advance(0.2, **callback)


def _balance_dataset(**callback):
    glsg_mpi.balance_dataset(load("first.h5"), **callback)


def _currents(**callback):
    """It has as many maps as there may be ranks."""
    heights = load("first.h5").sw_h.drop_attrs().reset_coords(drop=True).drop_vars(["x", "y"])
    glsg_mpi.currents(heights.rename("eta"), f=1e-4, length=1e6, **callback)


def _in_one_group(function, *arguments, **keywords):
    """Otherwise the rank on which the callback fails might get no run to do."""
    return partial(function, *arguments, ranks_per_run=MPI.COMM_WORLD.size, **keywords)


_LONG_CALLS = {
    "run": partial(glsg_mpi.run, "run.h5", overwrite=True, **BRIEF),
    "resume": partial(glsg_mpi.resume, "first.h5", t_end=0.6),
    "sweep": _in_one_group(glsg_mpi.sweep, "study", **BRIEF),
    "converge": _in_one_group(glsg_mpi.converge, "check", **{**BRIEF, "n": [12, 16]}),
}
_balance_file = partial(glsg_mpi.balance_file, "first.h5", "split.h5", overwrite=True)

CALLS = {
    **{(name, argument): call for name, call in _LONG_CALLS.items() for argument in ("progress", "stop")},
    ("run with a balanced start", "progress"): partial(_LONG_CALLS["run"], initial_balance="delta-gamma"),
    ("balance_file", "progress"): _balance_file,
    ("balance_file with open edges", "progress"): partial(_balance_file, edges="open", time_index="all"),
    ("balance_dataset", "progress"): _balance_dataset,
    ("currents", "progress"): _currents,
    ("advance", "callback"): _advance,
}
