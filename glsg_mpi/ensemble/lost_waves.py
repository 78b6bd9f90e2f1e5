"""How much of a field the time steps have taken, by damping the free gravity waves of the start."""

import math

import numpy as np

from ..equations.waves import frequency
from ..runtime.kernels import Array
from ..spectral.factory import geometry_of, layers_of
from ..spectral.layers import Layers
from ..storage.large_scales import is_large_scale
from ..storage.results import Results
from ..variables.checkpoint import WAVE_ACCOUNT, checkpoint_name
from ..variables.flow import DELTA, GAMMA, H, Q, U
from ..variables.variable import Variable

# By shell: the power in the peak δ of the start's free waves, and the log of the share of their amplitude that is left.
WAVE_POWER, _WAVE_LOG_LEFT = WAVE_ACCOUNT
_WAVE_ACCOUNT_TIME = checkpoint_name("sw", "time")  # the attribute that says up to when that share was counted


# A free wave has the mean square |δ|²/2 of its peak, and no q. In size η = δ/ω, ζ = fη/ε, γ = ζ + c²K²η, and
# K²|u|² = δ² + ζ². In layers, the waves are taken to be of the second vertical mode, as the run's account takes them.
def lost_wave_spectrum(run: Results, subject: Variable, output: int) -> Array:
    """In each shell, the mean square of q, δ, γ, h or the velocity U that the start's free waves have lost so far."""
    series = run.series
    account_time = run.attrs.get(_WAVE_ACCOUNT_TIME)
    if subject is Q or WAVE_POWER not in series or not account_time:
        return np.zeros(len(series["k"]))

    # The steps are taken to have damped at an even rate.
    log_left = np.minimum(series[_WAVE_LOG_LEFT], 0) * series["time"][output] / account_time
    lost_share = -np.expm1(2 * log_left)
    eps = run.attrs["eps"]
    K2 = geometry_of(run.config).shell_K2(series["k"])
    f = run.config.usual_f
    layers = layers_of(run.config)
    wave_K2 = layers.eddy_speed**2 * K2
    omega = frequency(wave_K2, eps, f)
    inverse_K2 = np.divide(1, K2, out=np.zeros_like(K2), where=K2 > 0)
    eta2 = np.divide(1, omega**2, out=np.zeros_like(K2), where=omega > 0)
    over_delta = {
        DELTA: 1,
        GAMMA: (f / eps + wave_K2) ** 2 * eta2,
        H: _squared_depth_of_a_wave(layers) * eta2,
        U: (1 + (f / eps) ** 2 * eta2) * inverse_K2,
    }
    lost: Array = series[WAVE_POWER] * over_delta[subject] * lost_share / 2
    if subject is U and not run.is_on_sphere:  # the mean flow is an inertial oscillation, which has no δ
        lost[0] += series["sw_mean_flow"][0] ** 2 * lost_share[0]
    return lost


# A wave of the size η and the shape e changes the depth of the layer k by H_k e_k η.
def _squared_depth_of_a_wave(layers: Layers) -> float:
    """The mean square of those changes over the whole depth, for η = 1."""
    changes = layers.depths * layers.shapes[:, layers.eddy_mode]
    return float(layers.depths @ changes**2)


def lost_wave_power(run: Results, subject: Variable, output: int) -> float:
    """The same over all the shells."""
    return float(lost_wave_spectrum(run, subject, output).sum())


# ½(ε|u|² + c²η²)
def lost_wave_energy(run: Results, output: int) -> float:
    """The energy that the start's free waves have lost so far."""
    layers = layers_of(run.config)
    eta2 = lost_wave_power(run, H, output) / _squared_depth_of_a_wave(layers)
    return (run.config.eps * lost_wave_power(run, U, output) + layers.eddy_speed**2 * eta2) / 2


def large_scale_wave_survival(run: Results) -> float:
    """What `wave_survival` is at the end, for the large scales alone, whose slower waves the steps damp less."""
    shells = is_large_scale(run.series["k"], run.attrs["k0"])
    at_the_start = run.series[WAVE_POWER][shells].sum() / 2
    lost = lost_wave_spectrum(run, DELTA, output=-1)[shells].sum()
    return math.sqrt(max(1 - lost / at_the_start, 0)) if at_the_start > 0 else 1.0
