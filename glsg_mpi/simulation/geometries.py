"""Which geometry a run has, the planet and the defaults that go with the sphere, and what each geometry refuses."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

from ..balancing import NO_GLSG_AT_THE_EQUATOR, Setting, check_method
from ..equations.on_sphere import check_has_modes, check_truncation
from ..equations.terrain import Terrain
from ..errors import InputError
from ..models.standard_cases import STANDARD_CASES, mean_depth
from ..parameters.balancing import FileBalancing
from ..parameters.config import Config
from ..parameters.declaration import flag_of
from ..parameters.earth import STANDARD_EARTH
from ..parameters.parsing import word
from ..parameters.ranges import GREATEST_K0
from ..parameters.shapes import Shape
from ..parameters.sphere import SphereParameters
from ..parameters.truncations import Truncation
from ..spectral.factory import PFFT_ON_THE_SPHERE, geometry_of

P = TypeVar("P", Config, FileBalancing)

# The parameters that mean nothing on the sphere, each with the cause.
_OF_THE_PLANE_ALONE = {
    "aspect": "it has no box",
    "length": "it has no box, and its size is --radius",
    "f": "there f is 2 omega sin(latitude), with the planet's --omega",
    "beta": "there f is 2 omega sin(latitude), which has its own beta",
    "sponge": "it has no edges",
    "c_grid": "a global file's own coordinates say where its velocities lie",
    "edges": "it has none",
    "region": "its balance needs the whole globe",
}
_SHAPES_OF_THE_PLANE = ("vortex-pair", "jet")
_NO_FORM_ON_THE_SPHERE = {
    "quasi-geostrophic": "it expands about one constant f",
    "semi-geostrophic": "its geostrophic momentum is that of a plane with one constant f",
}


def with_geometry(config: Config, given: Collection[str]) -> Config:
    """`config` with all that a standard case brings: its sphere, its planet, its ground, its depth and its end."""
    name = word(config.initial)
    if name not in STANDARD_CASES:
        return config
    if "geometry" in given and not config.is_on_sphere:
        raise InputError(f"{name} is a flow on the sphere. Leave out --geometry.")
    case = STANDARD_CASES[name]
    config = with_planet(replace(config, geometry="sphere"))
    cone = Config.parse("topography", f"williamson-5:{case.cone_height}m") if case.cone_height else None
    if "topography" not in given:
        config = replace(config, topography=cone)
    if not (config.t_end or config.tau_end):
        config = replace(config, t_end=Config.parse("t_end", f"{case.days}d"))
    cone_height = case.cone_height if config.topography == cone else 0.0
    depth = config.depth or mean_depth(name, config.planet, cone_height)
    if depth <= 0:
        raise InputError(f"on this planet, {name} has no positive mean depth. Give --depth.")
    return replace(config, depth=depth)


def with_planet(config: P) -> P:
    """`config` in SI units, on the Earth but for what it says itself."""
    radius = config.radius or STANDARD_EARTH.radius
    omega = STANDARD_EARTH.omega if config.omega is None else config.omega
    return replace(config, radius=float(radius), omega=float(omega), g=config.g or STANDARD_EARTH.g)


def with_planet_in_model_units(config: P, mend: str) -> P:
    """There the radius is k0, and ε says how fast the planet turns. `mend` says how to get SI units instead."""
    radius = config.radius
    is_large = radius and radius > GREATEST_K0
    if config.g or config.planet_has_units or config.omega not in (None, -1, 0, 1) or is_large:
        raise InputError(
            "in model units g is not needed, the radius is k0, and omega is 1, -1 or 0, since eps says how fast the "
            f"planet turns. {mend}"
        )
    if radius and config.k0 and not math.isclose(radius, config.k0):
        raise InputError("in model units the radius is k0. Give one of the two.")
    return replace(config, radius=None, k0=Config.parse("k0", radius) if radius else config.k0)


def check_on_the_plane(config: SphereParameters) -> None:
    """Refuse what only the sphere has."""
    of_the_sphere = {
        "radius": config.radius is not None,
        "omega": config.omega is not None,
        "belt": getattr(config, "belt", None) is not None,
        "a truncation for n": isinstance(config.n, Truncation),
        "the ground williamson-5": isinstance(config.topography, Shape) and config.topography.name == "williamson-5",
    }
    for what, is_given in of_the_sphere.items():
        if is_given:
            raise InputError(f"{what} is for the sphere. Add --geometry sphere, or leave it out.")


def refuse_what_the_sphere_lacks(options: SphereParameters) -> None:
    """Refuse those of any job's `options` that have no meaning there."""
    for name, cause in _OF_THE_PLANE_ALONE.items():
        if getattr(options, name, None) is not None:
            raise InputError(f"{name} has no meaning on the sphere, since {cause}. Leave out {flag_of(name)}.")
    if options.rim_edges != "none":
        raise InputError("a sponge has no meaning on the sphere, since it has no edges. Leave out --sponge-edges.")
    if options.transforms == "pfft":
        raise InputError(PFFT_ON_THE_SPHERE)


def check_on_the_sphere(config: Config) -> None:
    """The same for a run."""
    refuse_what_the_sphere_lacks(config)
    if config.scheme == "slow":
        raise InputError(
            "the scheme slow removes the waves that are fast beside a constant f, and the sphere's f vanishes at the "
            "equator. Use --scheme exponential."
        )
    for name in ("initial", "relax_to"):
        if getattr(config, name) in _SHAPES_OF_THE_PLANE:
            raise InputError(f"{name}: {getattr(config, name)} is a shape on the plane. On the sphere, use random.")
    if config.model != "sw":
        check_has_form_on_the_sphere(config, f_vanishes=config.f_vanishes)
    if config.model != "sw" or config.initial_balance or config.rebalance:
        check_truncation(geometry_of(config), "any balance")
    if config.q_var:
        raise InputError("a start from q alone has no form on the sphere. Give a height and winds, without --q-var.")
    if config.stirring and config.stir == "balanced":
        raise InputError("stir = balanced makes a geostrophic height for a constant f. Use --stir velocity.")


def check_balance_on_the_sphere(config: Config, terrain: Terrain) -> None:
    """Refuse the models and the methods for which the sphere's f is not the right one. It is collective."""
    setting = Setting.of_terrain(terrain)
    if config.model != "sw":
        check_has_form_on_the_sphere(config, f_vanishes=setting.f_vanishes)
        check_truncation(terrain.grid.geometry, "any balance")  # again, since a file may have set the grid
        if config.balance_model != "glsg":
            check_has_modes(terrain, f"the balance model {config.balance_model}", "Use --model sw.")
    for name in ("initial_balance", "rebalance"):
        if method := getattr(config, name):
            check_has_modes(terrain, name, "Leave it out.")
            check_method(method, config.balancing, setting)


def check_has_form_on_the_sphere(config: Config, *, f_vanishes: bool) -> None:
    """Refuse a balance model that has none there."""
    name = config.balance_model
    others = "--balance-model delta-gamma, which takes the true f; or --model sw"
    if name in _NO_FORM_ON_THE_SPHERE:
        raise InputError(
            f"the {name} model has no form on the sphere, since {_NO_FORM_ON_THE_SPHERE[name]}. Use {others}."
        )
    if name == "glsg" and f_vanishes:
        raise InputError(f"the balance model glsg {NO_GLSG_AT_THE_EQUATOR}; or use {others}.")
