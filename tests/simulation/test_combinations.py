"""Combinations of settings, drawn at random. Each runs and resumes to the same values, or is refused with its cause.

`REFUSALS` is the table of docs/reference/combinations.md. For a longer search, set COMBINATIONS to their number.
"""

import itertools
import os
import random

import pytest
from helpers import assert_same_run

import glsg_mpi

CHOICES = {
    "geometry": {
        "plane": {"n": 18},
        "beta": {"n": "14x48", "aspect": 3, "beta": 0.01, "sponge": 0.25, "sponge_edges": "none"},
        "sphere": {"geometry": "sphere", "n": "T8"},
        "floor": {"geometry": "sphere", "n": "T8", "coriolis": "floor:0.7"},
    },
    "form": {form: {"form": form} for form in ("pv", "momentum")},
    "layers": {
        "one": {},
        "ground": {"layers": "0.2:0.3:0.5", "gravities": "100:6:4"},
        "abyss": {"layers": "0.4:0.6", "gravities": "4:8", "abyss": True},
    },
    "scheme": {scheme: {"scheme": scheme} for scheme in ("rk4", "exponential", "slow")},
    "precision": {precision: {"precision": precision} for precision in ("double", "mixed")},
    "physics": {
        "none": {},
        "tracers": {"tracers": "blob,q", "averages": "h,u", "probes": 2},
        "topography": {"topography": "seamount:0.05:1"},
        "forcing": {"drag": 0.1, "relaxation": 0.1, "relax_to": "start", "stirring": 1e-5},
        "viscosity": {"viscosity": 0.01},
    },
    "model": {
        "sw": {"model": "sw"},
        "glsg alone": {"model": "balance"},
        **{name: {"balance_model": name} for name in ("glsg", "delta-gamma", "delta-gamma-2")},
        **{name: {"balance_model": name} for name in ("quasi-geostrophic", "semi-geostrophic")},
    },
}

SPHERES = ("sphere", "floor")
IN_LAYERS = ("ground", "abyss")
BALANCE_MODELS = tuple(name for name in CHOICES["model"] if name != "sw")
GEOSTROPHIC = ("quasi-geostrophic", "semi-geostrophic")
BESIDE_SHALLOW_WATER = tuple(name for name in CHOICES["model"] if name != "glsg alone")

# The choices that do not go together, and some words of the message.
REFUSALS = [
    ({"form": "pv", "geometry": SPHERES}, "form = pv"),
    ({"form": "pv", "layers": IN_LAYERS}, "form = pv"),
    ({"form": "pv", "physics": "viscosity"}, "form = pv"),
    ({"scheme": "slow", "geometry": SPHERES}, "the scheme slow"),
    ({"scheme": "slow", "geometry": "beta", "form": "momentum", "model": BESIDE_SHALLOW_WATER}, "the scheme slow"),
    ({"physics": ("forcing", "viscosity"), "model": BALANCE_MODELS}, "for shallow water alone"),
    ({"physics": "topography", "layers": "abyss"}, "feel no topography"),
    ({"model": ("glsg", "glsg alone"), "geometry": "sphere"}, "Give f a floor"),
    ({"model": GEOSTROPHIC, "geometry": SPHERES}, "no form on the sphere"),
    ({"model": GEOSTROPHIC, "geometry": "beta"}, "cannot take topography or a varying f"),
    ({"model": GEOSTROPHIC, "physics": "topography"}, "cannot take topography or a varying f"),
    ({"model": "semi-geostrophic", "layers": IN_LAYERS}, "inverts q in one layer"),
]


def causes_to_refuse(chosen):
    def is_among(name, values):
        return name == values if isinstance(values, str) else name in values

    return [words for clash, words in REFUSALS if all(is_among(chosen[key], clash[key]) for key in clash)]


def drawn(count, *, are_refused):
    every = [dict(zip(CHOICES, names, strict=True)) for names in itertools.product(*CHOICES.values())]
    wanted = [chosen for chosen in every if bool(causes_to_refuse(chosen)) == are_refused]
    return random.Random(1).sample(wanted, min(count, len(wanted)))


def parameters_of(chosen):
    parameters = {"k0": 1.5, "amplitude": 0.05, "eps": 0.25}
    for key, name in chosen.items():
        parameters |= CHOICES[key][name]
    return parameters


COUNT = int(os.environ.get("COMBINATIONS", 40))


@pytest.mark.parametrize("chosen", drawn(COUNT, are_refused=False), ids=lambda chosen: "-".join(chosen.values()))
def test_it_runs_and_resumes_to_the_same_values(chosen):
    parameters = parameters_of(chosen)
    glsg_mpi.run("whole.h5", t_end=1, outputs=3, **parameters)

    steps = itertools.count()
    assert glsg_mpi.run("parts.h5", t_end=1, outputs=3, stop=lambda: next(steps) > 0, **parameters).status == "stopped"
    assert glsg_mpi.resume("parts.h5").status == "complete"
    tolerance = 2e-5 if chosen["precision"] == "mixed" else 2e-7  # since a resume's solves begin with other guesses
    assert_same_run("whole.h5", "parts.h5", atol=tolerance)


def test_the_others_are_refused_with_their_cause(tmp_path):
    for chosen in drawn(20 * COUNT, are_refused=True):
        with pytest.raises(glsg_mpi.InputError, match="|".join(causes_to_refuse(chosen))):
            glsg_mpi.run("run.h5", t_end=2, **parameters_of(chosen))
    assert not list(tmp_path.iterdir())
