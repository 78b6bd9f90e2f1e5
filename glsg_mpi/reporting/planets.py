"""The words for runs on the sphere: their planet and its f, their truncation, their standard case and their units."""

from collections.abc import Iterator, Sequence

from ..analysis.rotation import floor_of
from ..parameters.earth import STANDARD_EARTH, Planet
from ..storage.frames import stored_frame
from ..storage.results import Results
from .notation import latitude_text, list_text, precise_text

STANDARD_STARTS = {
    "galewsky": "the unstable jet of Galewsky, Scott & Polvani (2004)",
    "williamson-2": "the steady zonal flow of Williamson et al. (1992, case 2)",
    "williamson-5": "the zonal flow toward a mountain of Williamson et al. (1992, case 5)",
    "williamson-6": "the Rossby–Haurwitz wave of Williamson et al. (1992, case 6)",
}
WHAT_A_TRUNCATION_IS = "The number after the T is the truncation, the highest degree of the spherical harmonics."
_SYMBOLS = (
    "On the sphere, u is the eastward velocity and v the northward one. h is the depth, b the height of the ground, ζ "
    "the relative vorticity, δ the divergence, f the Coriolis parameter and q the potential vorticity. The "
    "ageostrophic vorticity γ is [curl(f u) − g Δ(h + b)]/2Ω, with the whole velocity u and the planet's rotation Ω."
)
_PRESSURE_IN_LAYERS = "In layers, the pressure of a layer, over the density, takes the place of g (h + b)."

_SENSES = {1: "turns eastward", -1: "turns westward", 0: "does not turn"}


def symbols_on_the_sphere(run: Results) -> str:
    return f"{_SYMBOLS} {_PRESSURE_IN_LAYERS}" if run.has_layers else _SYMBOLS


def planet_sentences(runs: Sequence[Results]) -> Iterator[str]:
    """What these runs on the sphere all share of their planet and their layer, and then their floors and belts."""
    for describe in (_planet_text, _layer_text):
        texts = {describe(run) for run in runs}
        if len(texts) == 1:
            yield from filter(None, texts)
    yield from _floor_sentences(runs)
    yield from _belt_sentences(runs)


def _floor_sentences(runs: Sequence[Results]) -> Iterator[str]:
    of_each_run = [floor_of(run) for run in runs]
    floors = sorted({floor for floor in of_each_run if floor is not None})
    if floors:
        opening = "In some of the runs, the" if None in of_each_run else "The"
        yield (
            f"{opening} Coriolis parameter f is not the planet's own, but has the floor F = "
            f"{list_text([precise_text(floor) for floor in floors], 'or')}. It is √((sin²φ + F²)/(1 + F²)) of its "
            "polar value at the latitude φ, so it is positive in both hemispheres, and does not vanish at the equator."
        )


def _belt_sentences(runs: Sequence[Results]) -> Iterator[str]:
    of_each_run = [run.config.belt for run in runs if run.config.initial == "random"]
    belts = sorted({belt for belt in of_each_run if belt is not None})
    if belts:
        opening = "In some of the runs, the" if None in of_each_run else "The"
        yield (
            f"{opening} random flow begins in a belt about {list_text([latitude_text(belt) for belt in belts], 'or')}. "
            "Every rms is over the whole sphere, so it is less than that within the belt."
        )


def _planet_text(run: Results) -> str:
    config = run.config
    turning = _SENSES[round(config.sense_of_rotation)]
    if not config.g:
        return f"In model units, the sphere has the radius k0 = {run.attrs['k0']:.4g}, and it {turning}."
    planet = config.planet
    if run.has_layers:  # which have their own gravities
        is_the_earth = (planet.radius, planet.omega) == (STANDARD_EARTH.radius, STANDARD_EARTH.omega)
        own = f"the radius {length_text(planet.radius)}, and it {turning}{_rate_text(planet)}"
        return "The planet has the Earth's radius and rotation." if is_the_earth else f"The planet has {own}."
    if planet == STANDARD_EARTH:
        return "The planet has the Earth's radius, rotation and gravity."
    return f"The planet has {_size_and_gravity(planet)}, and it {turning}{_rate_text(planet)}."


def _size_and_gravity(planet: Planet) -> str:
    return f"the radius {length_text(planet.radius)} and the gravity {planet.g:.4g} m s⁻²"


def _rate_text(planet: Planet) -> str:
    return f" at {precise_text(abs(planet.omega))} radians a second" if planet.omega else ""


def _layer_text(run: Results) -> str:
    frame = stored_frame(run.attrs)
    return f"The layer's mean depth is {length_text(frame.scales.depth)}." if frame and not run.has_layers else ""


def length_text(metres: float) -> str:
    """With four digits, and in km from 10 km on."""
    return f"{float(f'{metres / 1e3:.4g}'):g} km" if metres >= 1e4 else f"{metres:.4g} m"
