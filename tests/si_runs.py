"""A few tiny runs from a file in SI units, which between them store every variable of a run file.

Nothing about the input is special: it lies in the southern hemisphere, neither its box nor its cells are square, and
its coordinates do not start at 0.
"""

from functools import cached_property

import numpy as np
import xarray as xr
from helpers import load
from si_calculus import Box, perp
from si_equations import Flow, Glsg, Layer

import glsg_mpi
from glsg_mpi.parameters.shapes import MAX_TRACERS
from glsg_mpi.storage.frames import stored_frame
from glsg_mpi.variables.run_file import LARGE_SCALE_ERRORS, RUN

BOX = Box(x=310e3 + 10e3 * np.arange(60), y=-170e3 + 8.4e3 * np.arange(50))
F = -1.2e-4
G = 0.03
DEPTH = 400.0
EPS = 0.4
LAM = 0.8  # at ½ three terms of the balance relation vanish

# The model's unit of time, L/U, in seconds. Parameters count in it.
TIME_UNIT = 1 / (EPS * abs(F))

# The input has at most two waves across the box, so its products fall off long before the filter at n/3.
SURFACE = DEPTH + 9 * BOX.wave(1, 1, 0.3) + 6 * BOX.wave(2, -1, 1.0) + 5 * BOX.wave(1, 0, 2.0)
_WAVES = np.stack([0.03 * BOX.wave(1, -1, 0.5), 0.02 * BOX.wave(2, 1, 4.0)])
MEAN_CURRENT = np.array([0.02, -0.01])[:, None, None]
VELOCITY = G / F * perp(BOX.grad(SURFACE)) + _WAVES + MEAN_CURRENT
PATCHES = F / DEPTH * (1 + 0.3 * np.tanh(6 * (BOX.wave(3, 1, 0.2) + BOX.wave(1, -2, 1.1))))  # a q with steep edges
RIPPLES = 0.3 * (BOX.wave(8, 3, 0.2) + BOX.wave(6, -7, 1.1))  # weak, but their products reach the finest scales
WAVENUMBER = 2 * np.pi * 3 / BOX.width  # of a lone small gravity wave, which travels along x
FREQUENCY = np.sqrt(F**2 + G * DEPTH * WAVENUMBER**2)
GROUND = 12 * BOX.wave(1, -1, 1.7)
CORIOLIS = F * (1 + 0.05 * BOX.wave(1, 1, 2.6))
TRACERS = [2 + number + BOX.wave(1, -1, number) for number in range(MAX_TRACERS)]
PROBES = [(1.0, 0.7), (4.1, 3.3), (2.5, 1.9)]  # in the model's coordinates, and between its points

FLAT = Layer(BOX, G, DEPTH, F)
HILLY = Layer(BOX, G, DEPTH, CORIOLIS, GROUND)

# The rates of the forcing, in 1/s.
DRAG = 0.11 * abs(F)
RELAXATION = 0.17 * abs(F)
GROWTH = 0.07 * abs(F)

VISCOSITY = 900.0  # m²/s
RIM = 110e3  # metres

# The outputs of the short runs are so close that sums over them can stand for integrals in time.
INTERVAL = 0.02 / abs(F)
OUTPUTS = 3


class Growth(glsg_mpi.Forcing):
    """The force F = GROWTH × u, which the budgets count as input."""

    def force(self, flow, t):
        return GROWTH * TIME_UNIT * flow.u


class Run:
    """One finished run, seen in SI units and in the orientation of its input."""

    def __init__(self, path, layer):
        self.path = path
        self.layer = layer
        with glsg_mpi.open_results(path) as opened:  # which adds the variables that follow from stored ones
            derived = {
                variable.name: opened[variable.name].variable
                for variable in LARGE_SCALE_ERRORS.variables
                if variable.name in opened
            }
        self.data = load(path).assign(derived)
        self.frame = stored_frame(self.data.attrs)

    def stored(self, name):
        return self.frame.to_user(RUN[name], self.data[name].values)

    def flow(self, side):
        """The stored h, u and v of one side, at all outputs."""
        velocity = np.stack([self.stored(f"{side}_u"), self.stored(f"{side}_v")])
        return Flow(self.layer, self.stored(f"{side}_h"), velocity)

    @cached_property
    def glsg(self):
        """The GLSG states that have the stored depths of the balance model."""
        return Glsg(self.layer, LAM, self.stored("balance_h"))

    @cached_property
    def glsg_transformed(self):
        return self.glsg.transformed()

    def spectrum(self, a):
        return BOX.cospectrum(a, a, self.data.sizes["k"])


def _save_inputs(folder):
    def field(values, units):
        return ("y", "x"), values, {"units": units}

    def save(name, variables):
        coords = {"x": ("x", BOX.x, {"units": "m"}), "y": ("y", BOX.y, {"units": "m"})}
        xr.Dataset(variables, coords).to_netcdf(folder / name)

    height = {"eta": field(SURFACE - DEPTH, "m")}
    save("height.nc", height)
    for name, (u, v) in {"flow.nc": VELOCITY, "no_current.nc": VELOCITY - MEAN_CURRENT}.items():
        save(name, {**height, "u": field(u, "m s-1"), "v": field(v, "m s-1")})
    save("ripples.nc", {"eta": field(RIPPLES, "m")})
    save("patches.nc", {"q": field(PATCHES, "m-1 s-1")})
    speed = 1e-5 / (WAVENUMBER * DEPTH)
    along, across = FREQUENCY * speed * BOX.wave(3, 0, 0), F * speed * BOX.wave(3, 0, -np.pi / 2)
    save(
        "wave.nc",
        {"eta": field(1e-5 * BOX.wave(3, 0, 0), "m"), "u": field(along, "m s-1"), "v": field(across, "m s-1")},
    )
    save("ground.nc", {"b": field(GROUND, "m")})
    save("rotation.nc", {"f": field(CORIOLIS, "s-1")})
    save("dyes.nc", {f"dye{number}": field(values, "kg m-3") for number, values in enumerate(TRACERS)})


def make_runs(folder):
    """Make the runs in `folder`, and return them by their names."""
    _save_inputs(folder)
    usual = {
        "initial": folder / "flow.nc",
        "f": F,
        "g": G,
        "depth": DEPTH,
        "eps": EPS,
        "t_end": OUTPUTS * INTERVAL / TIME_UNIT,
        "outputs": OUTPUTS,
        "hyperviscosity": 0,
        "tolerance": 1e-13,
        "monitor_every": 1,
        "fields": "all,vorticity",
        "averages": "all,vorticity",
        "reproducible": True,  # which spares the time to plan the transforms
    }
    both_models = {
        "lam": LAM,
        "dt_factor": 0.004,  # so that each takes several steps to an output, and not the same number
        "rebalance": "geostrophic",
        "probes": ",".join(f"{x}:{y}" for x, y in PROBES),
        "tracers": [f"{folder}/dyes.nc:dye{number}" for number in range(MAX_TRACERS)],
    }
    terrain = {"topography": f"{folder}/ground.nc", "coriolis": f"{folder}/rotation.nc"}
    forcing = {
        "drag": DRAG * TIME_UNIT,
        "relaxation": RELAXATION * TIME_UNIT,
        "forcing": Growth(),
        "hyperviscosity": 1e5,  # with less, it would hardly touch such long waves
    }
    long_steps = {"model": "sw", "t_end": 12}  # the usual steps, and enough of them to damp the waves

    def run(name, layer, **parameters):
        path = folder / f"{name}.h5"
        glsg_mpi.run(path, **{**usual, **parameters})
        return Run(path, layer)

    return {
        "flat": run("flat", FLAT, **both_models),
        "hilly": run("hilly", HILLY, **both_models, **terrain, initial=folder / "height.nc"),
        "forced": run("forced", HILLY, **forcing, **terrain, model="sw"),
        "long": run("long", FLAT, **long_steps, initial=folder / "no_current.nc"),
        "long_with_current": run("long_with_current", FLAT, **long_steps),
        "wave": run("wave", FLAT, **long_steps, initial=folder / "wave.nc", averages=None),
        # With so few steps, the signs of these two are of the outputs alone.
        "patches": run("patches", FLAT, initial=folder / "patches.nc", t_end=2, averages=None),
        "ripples": run("ripples", FLAT, initial=folder / "ripples.nc", t_end=0.3, averages=None, hyperviscosity=100),
        "viscous": run("viscous", HILLY, **terrain, model="sw", viscosity=f"{VISCOSITY}m2/s", budgets=True),
        "sponge": run("sponge", HILLY, **terrain, model="sw", sponge=f"{RIM}m", budgets=True),
        "alone": run("alone", HILLY, **terrain, model="balance", averages=None),
    }
