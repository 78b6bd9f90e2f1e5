"""Which form of shallow water a run takes, the defaults that go with it, and what each form or each f refuses."""

import math
from collections.abc import Collection
from dataclasses import replace

from ..equations.terrain import check_has_balance, f_vanishes
from ..errors import InputError
from ..models.initial import STARTS
from ..parameters.config import Config
from ..parameters.declaration import flag_of
from ..parameters.shapes import Shape
from ..spectral.space import Range

_OF_THE_MOMENTUM_FORM = ("viscosity", "diffusivity", "damping_time", "damping_order", "damping_factor")


def _what_needs_the_momentum_form(config: Config) -> str | None:
    """The first of the run's settings that the paper's form cannot take, in words."""
    if config.is_on_sphere:
        return "the sphere"
    if config.gravities or config.layers:
        return "layers"
    if config.f_vanishes:
        return "an f that vanishes"
    if config.rim_edges != "none":
        return "a sponge"
    return next((name for name in _OF_THE_MOMENTUM_FORM if getattr(config, name) is not None), None)


def with_form(config: Config, given: Collection[str]) -> Config:
    """`config` with its form, and with the defaults that follow from that. `given` names what the user gave."""
    has_sine_through_zero = isinstance(config.coriolis, Shape) and abs(config.coriolis.numbers.get("size", 0)) >= 1
    has_an_equator = config.f == 0 or has_sine_through_zero or (config.is_on_sphere and not config.coriolis)
    config = replace(config, f_vanishes=config.f_vanishes or has_an_equator)
    if "form" not in given and config.beta is not None:
        config = replace(config, form="momentum")
    config = _with_rim(config)
    if "form" not in given and _what_needs_the_momentum_form(config):
        config = replace(config, form="momentum")
    if config.form == "pv":
        return config

    if "scheme" not in given:
        config = replace(config, scheme="exponential")
    if "hyperviscosity" not in given:
        config = replace(config, hyperviscosity=0.0)
        if not config.damping_time and config.damping_factor is None:
            config = replace(config, damping_factor=1.0)
    if (config.f_vanishes or config.is_on_sphere) and config.stirring and not config.stir:
        config = replace(config, stir="velocity")
    return config


def _with_rim(config: Config) -> Config:
    """A β-plane always has a rim, which damps unless a balance model or the paper's form would have to feel that."""
    asks_for_a_sponge = config.sponge or config.sponge_edges not in (None, "none")
    if config.beta is None and not asks_for_a_sponge:
        return config
    can_damp = config.model == "sw" and config.form == "momentum" and "sponge" not in config.switched_off
    usual_edges = "xy" if config.beta is None else ("y" if can_damp else "none")
    return replace(config, sponge=config.sponge or config.rim_share, sponge_edges=config.sponge_edges or usual_edges)


def notes_on_form(config: Config, given: Collection[str]) -> list[str]:
    """What was chosen for the user, in a sentence for each choice. The paper's form has none."""
    notes = []
    if config.form == "momentum" and "form" not in given:
        cause = "beta" if config.beta is not None else _what_needs_the_momentum_form(config)
        follows = ", and its damping follows the flow" if config.damping_rule == "flow" else ""
        why = "is on the sphere" if config.is_on_sphere else f"has {cause}"
        notes.append(f"The run {why}, so it takes the momentum form{follows}.")
    if config.is_on_sphere and config.g and config.radius and not config.planet.is_like_earth:
        day = f"turns once in {2 * math.pi / abs(config.omega) / 3600:.4g} hours" if config.omega else "stands still"
        notes.append(f"The planet has a radius of {config.radius / 1e3:.6g} km, and {day}.")
    if config.beta is not None and not ("sponge" in given and "sponge_edges" in given):
        sponge = "which has no sponge" if config.rim_edges == "none" else "where a sponge takes up the waves"
        notes.append(f"f turns back in a rim along the northern and southern edges, {sponge}.")
    if config.f_vanishes and config.initial in STARTS:
        size = f", at the Froude number {config.froude:g}" if config.froude and "froude" not in given else ""
        cause = "f vanishes at the equator" if config.is_on_sphere else "No balance holds where f vanishes"
        notes.append(f"{cause}, so the start's shape is taken as a stream function{size}.")
    if config.stirring and config.stir == "velocity" and "stir" not in given:
        cause = "Since f vanishes" if config.f_vanishes else "On the sphere"
        notes.append(f"{cause}, the stirring is of the velocity alone.")
    return notes


def check_form(config: Config) -> None:
    """Refuse settings that the run's form cannot take, or that contradict each other."""
    obstacle = _what_needs_the_momentum_form(config)
    if config.form == "pv" and obstacle:
        raise InputError(f"form = pv is the paper's, and cannot take {obstacle}. Use --form momentum.")

    rules = [name for name in ("hyperviscosity", "damping_time", "damping_factor") if getattr(config, name)]
    if config.form == "momentum" and len(rules) > 1:
        raise InputError(f"{rules[0]} and {rules[1]} are two rules for the damping of the finest scales. Give one.")
    if config.damping_order and config.damping_rule == "hyperviscosity":
        raise InputError("hyperviscosity is the paper's rule, whose order is 6. Leave it out, or damping_order.")

    if config.model != "sw" and (config.viscosity or config.rim_edges != "none"):
        what, off = ("viscosity", "viscosity") if config.viscosity else ("a sponge", "sponge_edges")
        raise InputError(
            f"{what} is for shallow water alone, since a balance model would feel none. Add --model sw, or say "
            f"{flag_of(off)} none."
        )


def with_range_of_f(config: Config, given: Collection[str], f: Range) -> Config:
    """`config` once the range of f is known, which for a file's f may change the form. Refuses what needs a balance."""
    config = with_form(replace(config, f_vanishes=f_vanishes(f)), given)
    if not config.is_on_sphere:  # whose balance crosses the equator
        _check_balance_on_the_plane(config, f)
    check_form(config)
    if config.form == "momentum" and config.scheme == "slow" and config.model != "balance" and f.least < f.greatest:
        raise InputError("in the momentum form, the scheme slow needs a constant f. Use --scheme exponential.")
    return config


def _check_balance_on_the_plane(config: Config, f: Range) -> None:
    if config.model != "sw":
        check_has_balance(f, f"the balance model {config.balance_model}", "Use --model sw.")
    for name in ("initial_balance", "rebalance"):
        if getattr(config, name):
            check_has_balance(f, name, "Leave it out.")
    if config.stirring and config.stir == "balanced":
        check_has_balance(f, "stir = balanced", "Use --stir velocity.")
