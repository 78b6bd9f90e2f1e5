"""The checks that a run makes of its own flow: the limit of each sign in `signs.py`, and the words for a failure.

tools/trials/self_checks.py measures how well the limits tell wrong runs from right ones.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ..parameters.config import Config
from ..spectral.factory import layers_of
from ..variables.run_file import MODEL_SIDES

# The numerical causes that can spoil a flow.
SCHEME = "scheme"
GRID = "grid"

WHAT_IS_WRONG = {
    SCHEME: "the time steps have damped or delayed gravity waves that matter",
    GRID: "the grid does not resolve the flow",
}
# For each rule of damping, how to get less of it, and how to get more.
_CHANGES_OF_DAMPING = {
    "hyperviscosity": ("a smaller --hyperviscosity", "a larger --hyperviscosity"),
    "flow": ("a smaller --damping-factor", "a larger --damping-factor"),
    "time": ("a longer --damping-time", "a shorter --damping-time"),
}
_MODELS = {"sw": "shallow water", "balance": "the balance model"}
_FAST_FIRST_MODE = 10  # times the speed of the second
_STEP_REFINEMENT = 4


class Check(NamedTuple):
    """A run fails it if the variable `sign` passes the `limit`."""

    sign: str
    limit: float
    cause: str
    evidence: str  # a clause, with {} where the value of the sign goes
    wants_less_damping: bool = False  # where the other faults of the grid want more


def _checks_of_the_grid(side: str) -> list[Check]:
    model = _MODELS[side]
    piling_up = f"in {model}, {{}} of the squared gradients have piled up at the finest scales"
    overshooting = f"the potential vorticity of {model} has left its first range by {{}} of that range"
    losing = f"the damping of the finest scales has taken {{}} of the energy of {model}"
    return [
        Check(f"{side}_pile_up", 0.02, GRID, piling_up),
        Check(f"{side}_q_overshoot", 0.15, GRID, overshooting),
        Check(f"{side}_energy_loss", 0.1, GRID, losing, wants_less_damping=True),
    ]


CHECKS = (
    Check("wave_error", 0.02, SCHEME, "the velocity or the height is off by {}"),
    *(check for side in MODEL_SIDES for check in _checks_of_the_grid(side)),
    Check("sw_energy_rise", 0.005, GRID, "the energy has risen by {}, with no forcing"),
)
# Most of the divergence of a balanced flow may be waves that nothing else feels, so this is no fault of the flow.
DIVERGENCE = Check("wave_error_delta", 0.2, SCHEME, "the divergence is off by {}")


def failed_checks(signs: Mapping[str, float]) -> list[Check]:
    """Those of the `CHECKS` that these values fail. A sign that is not among them fails none."""
    return [check for check in CHECKS if signs.get(check.sign, 0) > check.limit]


def settings_that_keep_waves(config: Config) -> Mapping[str, str | float]:
    """What to change in a run whose time steps have spoilt gravity waves."""
    layers = layers_of(config)
    shorter_steps = {"dt_factor": config.dt_factor / _STEP_REFINEMENT}
    if layers.greatest_speed > _FAST_FIRST_MODE * layers.eddy_speed:  # exponential would still step over that mode
        return shorter_steps if config.scheme == "rk4" else {"scheme": "rk4", **shorter_steps}
    return shorter_steps if config.scheme == "exponential" else {"scheme": "exponential"}


def way_to_start_without_waves(config: Config) -> list[str]:
    """A sentence for a run in layers, where that costs far less than to keep the waves. Other runs get none."""
    if not config.layers or config.initial_balance:
        return []
    return ["If the start should have no waves, add --initial-balance delta-gamma-2 instead, which costs far less."]


def _mend_for_lost_waves(config: Config) -> str:
    changes = settings_that_keep_waves(config)
    flags = [f"--scheme {changes['scheme']}"] if "scheme" in changes else []
    if "dt_factor" in changes:
        flags.append("a smaller --dt-factor")
    return " ".join([f"Keep the waves with {' and '.join(flags)}.", *way_to_start_without_waves(config)])


def _mend_for_the_grid(check: Check, config: Config) -> str:
    less_damping, more_damping = _CHANGES_OF_DAMPING[config.damping_rule]
    if check.wants_less_damping:
        return f"Use a larger --n, which also damps each wave less, or {less_damping}."
    if config.form == "momentum":
        return f"Use a larger --n. Filaments reach any grid, and also need {more_damping}. Bores need a --viscosity."
    return f"Use a larger --n. Filaments and bores reach any grid, and also need {more_damping}."


def mend_for(check: Check, config: Config) -> str:
    """A sentence that names the flags for a run with this `config` that has failed the `check`."""
    if check.cause == SCHEME:
        return _mend_for_lost_waves(config)
    if config.dt_factor > 1:
        return f"{_mend_for_the_grid(check, config)} But first try --dt-factor 1, since longer steps may be unstable."
    return _mend_for_the_grid(check, config)
