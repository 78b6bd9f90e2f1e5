import pytest

from glsg_mpi.reporting.labels import error_label, power_label
from glsg_mpi.reporting.notation import eps_text, lead_text, number_text, units_suffix
from glsg_mpi.variables.flow import DELTA, H, U


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (0.254, "0.25"), (-484, "−480"), (3.8e-5, "3.8×10⁻⁵"), (-1e-3, "−10⁻³"), (1e4, "10⁴")]
)
def test_numbers(value, text):
    assert number_text(value) == text


def test_eps():
    assert [eps_text(eps) for eps in (2**-5, 2**-4.5, 0.1)] == ["2⁻⁵", "2⁻⁹ᐟ²", "0.1"]


@pytest.mark.parametrize(
    ("units", "suffix"),
    [("1", ""), ("m/s", " [m s⁻¹]"), ("(m s-1)^2", " [m² s⁻²]"), ("days since 2000", " [days since 2000]")],
)
def test_the_units_of_a_file(units, suffix):
    assert units_suffix(units) == suffix


def test_model_units_come_from_the_dimension():
    assert error_label(DELTA) == "rms error of δ [U/L]"
    labels = [power_label(subject) for subject in (DELTA, U, H)]
    assert labels == ["power of δ [U²/L²]", "power of u [U²]", "power of h"]


def test_a_close_lead_is_given_in_percent():
    assert lead_text(32.4) == "32 times smaller"
    assert lead_text(1 / 0.98) == "only 2 % smaller"


def test_the_units_of_ecmwfs_files_are_set_as_any_others():
    assert units_suffix("m**2 s**-2") == " [m² s⁻²]"
