"""Tries the checks that a run makes of itself on varied flows, against converged runs of the same flows.

    python tools/trials/self_checks.py [FOLDER] [FLOW...]

Each flow is run with several settings. A run is wrong if, at some output, its velocity or its height differs from the
converged run's by more than 5 % (rms), or its vorticity and divergence by more than 30 %. It is right if they stay
within 2 % and 15 %. A miss is a wrong run with no warning, and a false alarm is a right run with one.
"""

import logging
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

import glsg_mpi
from glsg_mpi.diagnostics.checks import CHECKS, failed_checks

WIDTH, F, G, DEPTH = 800e3, 1e-4, 0.02, 500.0  # the deformation radius is 32 km
SEA = {"f": F, "g": G, "depth": DEPTH}
POINTS = 192  # of each start
AXIS = np.arange(POINTS) * WIDTH / POINTS
X, Y = np.meshgrid(AXIS, AXIS)
UNITS = {"eta": "m", "u": "m s-1", "v": "m s-1", "q": "m-1 s-1"}
WRONG = (0.05, 0.3)  # in the velocity or the height, and in the gradients of the velocity
RIGHT = (0.02, 0.15)


class Case(NamedTuple):
    parameters: dict
    grids: tuple[int, ...]  # the last is that of the converged run


def sea(**fields):
    data = {name: (("y", "x"), values + 0 * X, {"units": UNITS[name]}) for name, values in fields.items()}
    coords = {name: (name, AXIS, {"units": "m"}) for name in "xy"}
    return {"initial": xr.Dataset(data, coords), **SEA}


def bump(radius, shift=0.0, power=1):
    return np.exp(-((((X - WIDTH / 2 - shift) ** 2 + (Y - WIDTH / 2) ** 2) / radius**2) ** power))


def wave(waves, height):
    """The fields of a gravity wave that travels along x."""
    k = 2 * np.pi * waves / WIDTH
    speed = height / (k * DEPTH)
    omega = np.sqrt(F**2 + G * DEPTH * k**2)
    return {"eta": height * np.cos(k * X), "u": omega * speed * np.cos(k * X), "v": F * speed * np.sin(k * X)}


def at_rest(eta):
    return sea(eta=eta, u=0, v=0)


def eddies(height):
    """The fields of a few geostrophic eddies."""
    k = 2 * np.pi / WIDTH
    modes = [(4, 3, 0), (5, -2, 1), (1, 5, 2)]
    phases = [(k * i, k * j, k * i * X + k * j * Y + phase) for i, j, phase in modes]
    return {
        "eta": height * sum(np.sin(phase) for _, _, phase in phases),
        "u": -G / F * height * sum(ky * np.cos(phase) for _, ky, phase in phases),
        "v": G / F * height * sum(kx * np.cos(phase) for kx, _, phase in phases),
    }


def both(a, b):
    return sea(**{name: a[name] + b.get(name, 0) for name in a})


def merger(strength):
    return sea(q=(1 + strength * (bump(48e3, 60e3, power=2) + bump(48e3, -60e3, power=2))) * F / DEPTH)


class Tide(glsg_mpi.Forcing):
    """A source of mass that drives the wave with k = 6 near its own frequency."""

    def source(self, flow, t):
        x, y = flow.grid.coordinates()
        return flow.grid.to_spectral(1e-4 * np.sin(7 * t) * np.cos(6 * x) + 0 * y)


SMALL, MEDIUM, LARGE = (32, 48, 96), (48, 96, 192), (64, 128, 256)
UNITLESS = {"eps": 0.25, "k0": 2}
FLOWS = {
    "inertial": Case({**sea(eta=0, u=0.3, v=0), "t_end": "10d"}, (16, 32)),
    "short-wave": Case({**sea(**wave(8, 0.01)), "t_end": "2d"}, SMALL),
    "long-wave": Case({**sea(**wave(1, 5)), "t_end": "2d"}, SMALL),
    "steep-wave": Case({**sea(**wave(6, 25)), "t_end": "1d"}, LARGE),
    "bore": Case({**sea(**wave(8, 60)), "t_end": "12h"}, LARGE),
    "hump": Case({**at_rest(bump(40e3)), "t_end": "2d"}, MEDIUM),
    "high-hump": Case({**at_rest(250 * bump(60e3)), "t_end": "1d"}, MEDIUM),
    "dam": Case({**at_rest(60 * np.tanh(5 * np.sin(2 * np.pi * X / WIDTH))), "t_end": "1d"}, MEDIUM),
    "wave-on-eddies": Case({**both(eddies(8), wave(8, 2)), "t_end": "4d"}, MEDIUM),
    "ripple-on-eddies": Case({**both(eddies(4), wave(8, 0.02)), "t_end": "4d"}, MEDIUM),
    "current-on-eddies": Case({**both(eddies(8), {"u": 0.05}), "t_end": "4d"}, MEDIUM),
    "weak-merger": Case({**merger(0.3), "t_end": "10d"}, LARGE),
    "merger": Case({**merger(2), "t_end": "5d"}, LARGE),
    "seamount": Case({**sea(eta=eddies(8)["eta"]), "topography": "seamount:100m:90km", "t_end": "20d"}, MEDIUM),
    "wave-on-seamount": Case({**sea(**wave(4, 1)), "topography": "seamount:200m:60km", "t_end": "2d"}, MEDIUM),
    "random": Case({"tau_end": 0.1}, LARGE),
    "random-late": Case({"eps": 0.25, "k0": 3, "tau_end": 1}, MEDIUM),
    "random-strong": Case({"eps": 1, "k0": 3, "amplitude": 0.25, "t_end": 30}, MEDIUM),
    "jet": Case({**UNITLESS, "initial": "jet", "t_end": 80}, MEDIUM),
    "vortex-pair": Case({**UNITLESS, "initial": "vortex-pair", "t_end": 40}, MEDIUM),
    "varying-f": Case({**UNITLESS, "coriolis": "sin:0.3", "t_end": 15}, SMALL),
    "spin-down": Case({**UNITLESS, "drag": 0.05, "t_end": 30}, SMALL),
    "heating": Case({**UNITLESS, "amplitude": 0.1, "relaxation": 0.3, "relax_to": "jet", "t_end": 10}, MEDIUM),
    "tide": Case({**UNITLESS, "amplitude": 0, "forcing": Tide(), "t_end": 15}, SMALL),
    "l1-alone": Case({"eps": 0.25, "k0": 3, "model": "balance", "tau_end": 1}, MEDIUM),
    "l1-merger": Case({**merger(1), "model": "balance", "t_end": "6d"}, LARGE),
}
SETTINGS = {
    "rk4": {},
    "exponential": {"scheme": "exponential"},
    "undamped": {"scheme": "exponential", "hyperviscosity": 0},
    "damped": {"scheme": "exponential", "hyperviscosity": 1000},
}
CONVERGED = {"scheme": "exponential", "dt_factor": 0.5, "hyperviscosity": 100}


def run(path, parameters):
    """The run's Dataset, or None if it broke down. A run that is in the folder already is not made again."""
    usual = {"model": "sw", "outputs": 4, "fields": "h,u,v,vorticity,delta", "budgets": False}
    try:
        if not path.exists():
            glsg_mpi.run(path, **{**usual, **parameters})
    except glsg_mpi.GlsgError:
        return None
    with glsg_mpi.open_results(path) as data:
        return data.load() if data.status == "complete" else None


def modes(data, names, size):
    """The Fourier coefficients of some fields at each output, in an array that has room for `size` points."""
    side = "sw" if "sw_h" in data else "balance"
    values = np.stack([data[f"{side}_{name}"].values - (name == "h") for name in names], axis=1)
    if names == ["h"] and "topography" in data:
        values = values + data.topography.values
    n = values.shape[-1]
    padding = [(0, 0), (0, 0), *[((size - n) // 2,) * 2] * 2]
    return np.pad(np.fft.fftshift(np.fft.fft2(values), axes=(-2, -1)) / n**2, padding)


def error(data, truth, names):
    """The largest rms difference at an output, over the largest rms of the converged run."""
    found, right = (modes(each, names, truth.sizes["x"]).reshape(len(truth.time), -1) for each in (data, truth))
    return np.linalg.norm(found - right, axis=1).max() / max(np.linalg.norm(right, axis=1).max(), 1e-12)


def outcome(errors, has_warned):
    if any(value > limit for value, limit in zip(errors, WRONG, strict=True)):
        return "wrong, warned" if has_warned else "MISS"
    if all(value < limit for value, limit in zip(errors, RIGHT, strict=True)):
        return "FALSE ALARM" if has_warned else "right, quiet"
    return "between, warned" if has_warned else "between, quiet"


def try_flow(folder, name, case):
    *grids, finest = case.grids
    truth = run(folder / f"{name}-converged.h5", {**case.parameters, **CONVERGED, "n": finest})
    for n in grids:
        for label, settings in SETTINGS.items():
            if label == "rk4" and case.parameters.get("model") == "balance":
                continue
            data = run(folder / f"{name}-{n}-{label}.h5", {**case.parameters, **settings, "n": n})
            if data is None:
                print(f"{name:18}{n:4} {label:12} broke down, and said so")
                continue
            in_fields = max(error(data, truth, ["u", "v"]), error(data, truth, ["h"]))
            errors = (in_fields, error(data, truth, ["vorticity", "delta"]))
            signs = {check.sign: float(data[check.sign][-1]) for check in CHECKS if check.sign in data}
            signs.pop("wave_error_delta", None)  # which speaks of the divergence alone
            result = outcome(errors, bool(failed_checks(signs)))
            texts = [f"{sign.split('_', 1)[1]} {value:.3f}" for sign, value in signs.items()]
            steps = data.attrs.get("sw_steps") or data.balance_steps
            print(f"{name:18}{n:4} {label:12}{steps:5} {errors[0]:.3f} {errors[1]:.3f} ", *texts, result, flush=True)
            yield result


def main(folder="self-checks", *names):
    logging.disable(logging.WARNING)
    Path(folder).mkdir(exist_ok=True)
    counts = Counter(result for name in names or FLOWS for result in try_flow(Path(folder), name, FLOWS[name]))
    print(dict(counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
