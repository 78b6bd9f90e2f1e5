"""The released interface, described in the form that tests/data/released.json freezes."""

import dataclasses
import inspect

from helpers import TINY, smooth_flow

import glsg_mpi
from glsg_mpi.cli.arguments import _build
from glsg_mpi.parameters.balancing import FileBalancing
from glsg_mpi.parameters.config import Config


def signature(function):
    """Each parameter's name, kind and default. A default that is a function only counts as one."""
    return [
        [
            p.name,
            p.kind.name,
            "required" if p.default is p.empty else "callable" if callable(p.default) else repr(p.default),
        ]
        for p in inspect.signature(function).parameters.values()
    ]


def member(owner, name):
    """The signature of a method, or None for a value."""
    found = getattr(owner, name)
    return signature(found) if callable(found) else None


def objects():
    """One of each kind of object that docs/reference/python.md lets a program get hold of."""
    flow, quick = smooth_flow(16), {**TINY, "t_end": 0.1, "outputs": 1}
    swept = glsg_mpi.sweep("study", **quick)
    return {
        "glsg_mpi": glsg_mpi,
        "run()": glsg_mpi.run("run.h5", **quick),
        "resume()": glsg_mpi.resume("run.h5"),
        "sweep()": swept,
        "sweep().members[0]": swept.members[0],
        "converge()": glsg_mpi.converge("check", **{**quick, "n": [12, 16]}, stop=lambda: True),
        "balance_file()[0]": glsg_mpi.balance_file("run.h5", "split.h5")[0],
        "balance()": glsg_mpi.balance(flow),
        "Flow": glsg_mpi.Flow,
        "transform()": flow,
        "make_model('sw')": glsg_mpi.make_model("sw", flow),
        "make_model('glsg')": glsg_mpi.make_model("glsg", flow),
        "make_model('delta-gamma')": glsg_mpi.make_model("delta-gamma", flow),
        "BalanceModel": glsg_mpi.BalanceModel,
        "model.grid": glsg_mpi.make_model("glsg", flow).grid,
    }


def flags():
    """For each command, its flags and places: whether each takes a value, and whether it must be given."""
    return {
        command: {
            name: {"takes a value": action.nargs != 0, "required": action.required}
            for place, action in enumerate(sorted(parser._actions, key=lambda action: bool(action.option_strings)))
            for name in action.option_strings or [f"argument {place}"]
        }
        for command, parser in _build()[1].items()
    }


def defaults():
    return {
        kind: {item.name: repr(item.default) for item in dataclasses.fields(settings)}
        for kind, settings in (("run", Config), ("balance", FileBalancing))
    }
