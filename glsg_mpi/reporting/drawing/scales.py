"""What the axis of a spectrum counts: the waves across a box, or the degree on the sphere."""

from typing import NamedTuple

from ...storage.results import Results


class ScaleAxis(NamedTuple):
    """Its `label`, the sentence that is its `meaning`, and the `shells` that are drawn."""

    label: str
    meaning: str
    shells: slice


# The first shell is a field's mean. In a box, the filter cuts the last.
WAVENUMBER = ScaleAxis("k", "The wavenumber k counts the waves across the box.", slice(1, -1))
DEGREE = ScaleAxis(
    "degree l",
    "The degree l of a spherical harmonic is about the number of its waves around the sphere.",
    slice(1, None),
)


def scale_axis_of(file: Results) -> ScaleAxis:
    return DEGREE if file.is_on_sphere else WAVENUMBER
