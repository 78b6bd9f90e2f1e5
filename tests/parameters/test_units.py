"""Units as UDUNITS spells them, and as files do."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from glsg_mpi.parameters import units
from glsg_mpi.parameters.units import GEOPOTENTIAL, LENGTH, PRESSURE, RATE, SPEED, VOLUME_FLUX, Powers

# For each unit, its spellings, with | between them.
SPELLINGS = {
    (LENGTH, 1): "m|M|meters|METRES|(m)|m.|gpm|GPM|1 m|geopotential meters|Geopotential_Metres|geopotential m",
    (LENGTH, 0.01): "cm|CM|0.01 m|1e-2 m|1.e-2*m|10^-2 m|10-2 m|m/100|0.01m|10 mm",
    (LENGTH, 0.001): "mm|MM|Mm",
    (LENGTH, 10): "dam|gpdm|geopotential decameters",
    (LENGTH, 1852): "nautical_mile",
    (SPEED, 1): "m/s|m s-1|ms-1|ms^-1|m.s-1|m-s-1|m s**-1|m s^{-1}|m s^(-1)|m·s⁻¹|m / sec|meter_per_second|m s -1",
    (SPEED, 0.01): "cms-1|cm/s|0.01 m s-1|centimeters per second",
    (SPEED, 1852 / 3600): "knots|kt",
    (GEOPOTENTIAL, 1): "J kg-1|J/kg|j/kg|m2 s-2|m2s-2|m**2 s**-2|m²/s²|(m/s)^2|(m s-1)2|meter squared/second squared",
    (GEOPOTENTIAL, 1000): "kJ/kg",
    (PRESSURE, 1): "Pa|pa|N m-2|kg/(m s2)|kg/m/s2",
    (PRESSURE, 1e6): "MPa",
    (VOLUME_FLUX, 1e6): "Sv|1e6 m3 s-1",
    (RATE, 1): "1/s|/s|s-1|per second|Hz",
    (RATE, 1 / 864000): "1/(10 d)|0.1 day-1",
    (Powers(length=-1, time=-1), 1): "m-1 s-1|1/(m s)|1/m/s|(m s)-1",
}


@pytest.mark.parametrize(("powers", "factor"), SPELLINGS)
def test_spellings(powers, factor):
    for text in SPELLINGS[powers, factor].split("|"):
        unit = units.parse(text)
        assert unit and unit.powers == powers and unit.factor == pytest.approx(factor, rel=1e-12), text


@pytest.mark.parametrize(
    "text", ["", "K", "degC", "degrees_east", "m @ 10", "days since 2000-01-01", "0 m", "m/0", "(m", "m)", "m^", "nan"]
)
def test_what_is_no_unit_of_mechanics(text):
    assert units.parse(text) is None


@given(st.text("mskg0129.e-+^*/() _²", max_size=30))
def test_no_text_raises(text):
    unit = units.parse(text)
    assert unit is None or unit.factor > 0


@given(st.builds(Powers, *[st.integers(-4, 4)] * 3))
def test_our_own_spelling_reads_back(powers):
    assert units.parse(powers.si_units) == units.Unit(powers, 1.0)
