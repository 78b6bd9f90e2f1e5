"""The variables of a user's own diagnostics. They are in no table, so a run's file lists their names."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..parameters.parsing import shown
from .checkpoint import is_checkpoint
from .layers import of_the_stratification
from .run_file import FIELD, SERIES
from .variable import Variable

OWN_ATTR = "own_diagnostics"  # the attribute that has those names, with commas between them
_STORABLE_NAME = re.compile(r"[^\W\d_]([\w .-]{0,62}\w)?")

# The names that a user's diagnostic may not have. Never add to them, since a user's program may have any other. A later
# variable of ours gives way to a diagnostic of its name. A later parameter is in its way only where it is swept.
_VARIABLES = """
    time tau x y k input_x input_y sw_q sw_delta sw_gamma sw_h sw_u sw_v sw_vorticity balance_q balance_delta
    balance_gamma balance_h balance_u balance_v balance_vorticity transformed_q transformed_delta transformed_gamma
    transformed_h transformed_u transformed_v transformed_vorticity mean_sw_q mean_sw_delta mean_sw_gamma mean_sw_h
    mean_sw_u mean_sw_v mean_sw_vorticity mean_balance_q mean_balance_delta mean_balance_gamma mean_balance_h
    mean_balance_u mean_balance_v mean_balance_vorticity mean_transformed_q mean_transformed_delta
    mean_transformed_gamma mean_transformed_h mean_transformed_u mean_transformed_v mean_transformed_vorticity
    error_q max_error_q error_delta max_error_delta error_gamma max_error_gamma large_scale_error_q
    large_scale_error_delta large_scale_error_gamma sw_mass sw_energy sw_enstrophy sw_q_change sw_max_speed
    sw_mean_flow balance_mass balance_energy balance_enstrophy balance_q_change balance_max_speed balance_mean_flow
    shift_q max_shift_q shift_h max_shift_h wave_cutoff wave_survival spectrum_sw_q spectrum_sw_delta
    spectrum_sw_gamma spectrum_balance_q spectrum_balance_h spectrum_balance_u spectrum_transformed_q
    spectrum_transformed_delta spectrum_transformed_gamma spectrum_error_q spectrum_error_delta spectrum_error_gamma
    spectrum_delta_lhs spectrum_delta_term_1 spectrum_delta_term_2 spectrum_delta_term_3 spectrum_delta_term_4
    spectrum_delta_term_5 spectrum_gamma_lhs spectrum_gamma_term_1 spectrum_gamma_term_2 spectrum_gamma_term_3
    spectrum_gamma_term_4 spectrum_gamma_term_5 spectrum_gamma_term_6 spectrum_gamma_term_7 spectrum_gamma_term_8
    imbalance height_imbalance spectrum_imbalance_u spectrum_imbalance_h waves_q drift_q waves_delta drift_delta
    waves_gamma drift_gamma probe probe_x probe_y probe_sw_time probe_sw_h probe_sw_delta probe_balance_time
    probe_balance_h probe_balance_delta topography coriolis budget_energy_input budget_energy_drag
    budget_energy_relaxation budget_energy_hyperviscosity budget_energy_mean_q budget_energy_residual flux_energy
    budget_enstrophy_input budget_enstrophy_drag budget_enstrophy_relaxation budget_enstrophy_hyperviscosity
    budget_enstrophy_mean_q budget_enstrophy_residual flux_enstrophy sw_monitor_time sw_monitor_dt sw_monitor_cfl
    sw_monitor_min_h sw_monitor_iterations balance_monitor_time balance_monitor_dt balance_monitor_cfl
    balance_monitor_min_h balance_monitor_iterations status
"""
_TRACERS = [
    f"{side}_tracer_{number}{total}"
    for side in ("sw", "balance")
    for number in range(8)
    for total in ("", "_mass", "_square")
]
_PARAMETERS = """
    f g depth length h_var u_var v_var axes c_grid time_index time select topography coriolis eps lam n k0 aspect
    initial q_var seed amplitude spectrum_exponent spectrum_power initial_balance ramp_time slow_ramp tau_end t_end
    outputs monitor_every rebalance probes model balance_model scheme dt_factor step_n hyperviscosity tolerance
    precision drag relaxation relax_to stirring stirring_k stirring_width stir tracers budgets fields averages
    reproducible checkpoint_every wall_time
"""

RESERVED_IN_A_RUN = frozenset([*_VARIABLES.split(), *_TRACERS])
RESERVED_IN_A_SWEEP = frozenset(_PARAMETERS.split())  # besides those
RESERVED_ON_THE_SPHERE = ("longitude", "latitude", "area_weight", "probe_longitude", "probe_latitude")  # these too
RESERVED_IN_LAYERS = [variable.name for variable in of_the_stratification()]  # and these


def own_variable(name: str, description: str, *, is_field: bool) -> Variable:
    """Its dimension is unknown, so it is never converted to other units."""
    return Variable(name, FIELD if is_field else SERIES, description, symbol=name, is_by_layer=is_field)


def own_names(attrs: Mapping[str, Any]) -> list[str]:
    """The names of the diagnostics that a file with these attributes was made with."""
    return [name for name in str(attrs.get(OWN_ATTR, "")).split(",") if name]


def check_own_name(name: Any) -> None:
    """Refuse a name that a file cannot hold, or that is reserved."""
    if not isinstance(name, str) or not _STORABLE_NAME.fullmatch(name):
        raise InputError(
            f"diagnostics: {shown(name)} cannot name a variable. Begin with a letter, and use up to 64 letters, digits "
            "and underscores."
        )
    if name in RESERVED_IN_A_RUN or is_checkpoint(name):
        raise name_in_use(name)


def name_in_use(name: str) -> InputError:
    return InputError(f"diagnostics: the name {name} is in use already. Choose another, such as my_{name}.")
