"""The variables that say where each point lies, for an answer on a grid whose own coordinates do not."""

ON_SPHERE = {
    "longitude": {"long_name": "longitude", "standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"long_name": "latitude", "standard_name": "latitude", "units": "degrees_north"},
}
ON_PLANE = {"plane_x": {"long_name": "x", "units": "m"}, "plane_y": {"long_name": "y", "units": "m"}}


def places_on(*, sphere: bool) -> dict[str, dict[str, str]]:
    """The attributes of each, by its name. That for x comes first."""
    return ON_SPHERE if sphere else ON_PLANE
