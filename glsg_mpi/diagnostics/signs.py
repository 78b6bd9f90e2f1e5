"""The signs that a run's grid or its time steps spoil the flow. `checks.py` has the limit of each."""

from collections.abc import Iterator

import numpy as np

from ..equations.flow import Flow, squared_height
from ..equations.lending import taken_back, unlent
from ..models.attachment import Attachment, numbered
from ..models.held_waves import HeldWaves
from ..models.model import Model
from ..models.shallow_water import ShallowWater
from ..parameters.units import moment_text
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..variables.run_file import RUN
from . import Measurement
from .checks import WHAT_IS_WRONG, Check, failed_checks, mend_for

_STEPS_BETWEEN_LOOKS = 32
_GROWTH_BETWEEN_LOOKS = 1.25  # of the number of steps, for a look at the end of a script's `advance`
_FINEST_THIRD_BEGINS = 4 / 9  # in k/(n/2); the grid keeps the wavenumbers up to 2/3
_LEAST_FLOW = 1e-12  # in model units; any weaker one is round-off
_NOISE_OVER_TOLERANCE = 100
_FIRST_VALUES = ("finest", "energy", "linear_energy")
_FIRST_VALUES_OF_A_LAYER = ("least_q", "greatest_q")


class Signs(Attachment):
    """Looks at `model` every few steps and at each output, keeps the worst of each sign, and warns when one is bad.

    Its `totals` have those worst values, by the names of their variables, and what the flow was like at first.
    """

    since_format = 6

    def __init__(self, model: Model, side: str, held_waves: HeldWaves | None, *, is_forced: bool, run: str) -> None:
        """The warnings begin with the name of the `run`, if it has one."""
        super().__init__()
        self._model = model
        self._grid = unlent(model.grid)
        self._side = side
        self._held_waves = held_waves
        self._is_forced = is_forced
        self._run = run
        self._steps_at_last_look = -1
        # At the last look: the energy of each shell, and how fast the damping was taking it.
        self._last_energy = np.zeros(self._grid.shell_count)
        self._last_drain = np.zeros_like(self._last_energy)
        self.spectra = {"last_energy": self._last_energy, "last_drain": self._last_drain}

        self._names = [f"{side}_pile_up"]
        if not is_forced:  # a forcing changes q and the energy in truth
            self._names += [f"{side}_q_overshoot", f"{side}_energy_loss"]
        if not is_forced and isinstance(model, ShallowWater):  # a balance model need not conserve this energy
            self._names.append("sw_energy_rise")
        if held_waves:
            self._names += ["wave_error", "wave_error_delta"]
        layers = range(self._grid.layers.count)
        of_layers = [numbered(what, layer) for layer in layers for what in _FIRST_VALUES_OF_A_LAYER]
        firsts = [f"first_{what}" for what in (*_FIRST_VALUES, *of_layers)]
        self.totals = dict.fromkeys(["has_looked", "last_look", *firsts, *self._names], 0.0)

    def begin_step(self) -> None:
        if not self.totals["has_looked"]:
            self._look()

    def end_step(self) -> None:
        if self._model.steps % _STEPS_BETWEEN_LOOKS == 0:
            self._look()

    def end_advance(self) -> None:
        """A script may advance by one step at a time, and a look at each would slow it."""
        if self._model.steps > _GROWTH_BETWEEN_LOOKS * self._steps_at_last_look:
            self._look()

    def measurements(self) -> Iterator[Measurement]:
        """The worst value of each sign up to now."""
        self._look()
        for name in self._names:
            yield Measurement(RUN[name], self.totals[name])

    def _look(self) -> None:
        model = self._model
        if model.steps == self._steps_at_last_look:
            return
        known_causes = {check.cause for check in failed_checks(self.totals)}
        for name, value in self._signs_of(taken_back(model.flow())):
            self.totals[name] = max(self.totals[name], value)
        self.totals.update(has_looked=1.0, last_look=model.t)
        self._steps_at_last_look = model.steps
        for check in failed_checks(self.totals):
            if check.cause not in known_causes:
                known_causes.add(check.cause)
                self._warn(check)

    def _warn(self, check: Check) -> None:
        """At once, since the run may go on for hours."""
        model = self._model
        frame = self._grid.frame
        when = f"t = {model.t:.4g}"
        if frame.has_scales:
            when += f" ({moment_text(float(frame.to_user(RUN['time'], model.t)))})"
        evidence = check.evidence.format(f"{100 * self.totals[check.sign]:.1f} %")
        problem = f"by {when}, {WHAT_IS_WRONG[check.cause]}: {evidence}. {mend_for(check, model.config)}"
        warn(self._grid.comm, f"{self._run}: {problem}" if self._run else problem)

    def _signs_of(self, flow: Flow) -> Iterator[tuple[str, float]]:
        side = self._side
        energies = _energies_of_modes(flow)
        yield f"{side}_pile_up", self._pile_up(energies)
        if not self._is_forced:
            yield f"{side}_q_overshoot", self._q_overshoot(flow)
            yield f"{side}_energy_loss", self._energy_loss(energies)
        if "sw_energy_rise" in self._names:
            yield "sw_energy_rise", self._energy_rise(flow)
        if self._held_waves:
            errors = self._held_waves.errors(flow)
            yield "wave_error", max(errors.velocity, errors.height)
            yield "wave_error_delta", errors.divergence

    def _first(self, what: str, value: float) -> float:
        """What `value` was at the first look."""
        if not self.totals["has_looked"]:
            self.totals[f"first_{what}"] = value
        return self.totals[f"first_{what}"]

    @property
    def _noise(self) -> float:
        """The size of a flow that may be no more than round-off or, over a terrain, the error of the solves."""
        model = self._model
        return _NOISE_OVER_TOLERANCE * model.config.tolerance if model.terrain else _LEAST_FLOW

    # G = ½ mean(ε|∇u|² + |∇s|²), of which each linear wave keeps its share
    def _pile_up(self, energies: Array) -> float:
        """What the finest third of the wavenumbers has gained of G, as a share of all of it."""
        grid = self._grid
        gradients = grid.multiplicity[:, None] * grid.K2 * energies
        is_fine = grid.relative_wavenumber2() > _FINEST_THIRD_BEGINS**2
        whole, finest = grid.sums([gradients.sum(), gradients[is_fine].sum()]).tolist()
        return float((finest - self._first("finest", finest)) / (whole + grid.largest_K2 * self._noise**2))

    def _q_overshoot(self, flow: Flow) -> float:
        """How far q has left its first range, as a share of that range. Where q is all but uniform, of εζ instead."""
        overshoots = []
        for layer, (least, greatest) in enumerate(flow.grid.extremes_by_layer(flow.q)):
            first_least = self._first(numbered("least_q", layer), least)
            first_greatest = self._first(numbered("greatest_q", layer), greatest)
            scale = max(first_greatest - first_least, flow.eps * self._model.extremes.vorticity, self._noise)
            overshoots.append(max(first_least - least, greatest - first_greatest) / scale)
        return max(overshoots)

    # A shell with E_t = S − 2νE and a steady supply S loses (x − w) E(t) + w E(t + Δt) to the damping,
    # where x = 2νΔt and w = x/(1 − e⁻ˣ) − 1.
    def _energy_loss(self, energies: Array) -> float:
        """The share of the first energy that the damping has taken so far."""
        model = self._model
        energy = self._grid.shell_sums(energies)
        drain = self._grid.shell_sums(2 * model.small_scale_damping.rates * energies)
        first_energy = self._first("linear_energy", energy.sum())
        elapsed = model.t - self.totals["last_look"] if self.totals["has_looked"] else 0.0
        e_foldings = elapsed * (self._last_drain + drain) / (self._last_energy + energy + self._noise**2)  # x
        damped_share = -np.expm1(-e_foldings)
        weight_of_now = np.divide(e_foldings, damped_share, out=np.ones_like(energy), where=e_foldings > 0) - 1  # w
        lost = (e_foldings - weight_of_now) @ self._last_energy + weight_of_now @ energy
        self._last_energy[:] = energy
        self._last_drain[:] = drain
        return float(self.totals[f"{self._side}_energy_loss"] + lost / (first_energy + self._noise**2))

    # ½ mean(εh|u|² + (s − 1)²)
    def _energy_rise(self, flow: Flow) -> float:
        """How much the energy has risen, as a share of what it was at first."""
        grid = flow.grid
        energy = (flow.eps * grid.inner(grid.product(flow.h, flow.u), flow.u) + squared_height(flow)) / 2
        first_energy = self._first("energy", energy)
        return (energy - first_energy) / (first_energy + self._noise**2)


# ½(ε|û|² + Re(η̂* p̂)), where one layer has p = η
def _energies_of_modes(flow: Flow) -> Array:
    u = flow.u
    eta = flow.grid.without_mean(flow.surface)
    p = flow.grid.layers.pressure(eta)
    energies: Array = (flow.eps * (u.real**2 + u.imag**2).sum(axis=0) + eta.real * p.real + eta.imag * p.imag) / 2
    return energies
