"""The section on a currents file."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ..analysis.other_axes import usual_index
from ..errors import damaged
from ..intake.meaning.projection import degrees_in
from ..parameters import earth, units
from ..parameters.currents import CurrentsOptions
from ..runtime.kernels import Array
from ..storage.currents import open_currents
from ..storage.results import H5PY_ERRORS
from ..variables.currents_file import CURRENT_FLAGS
from .drawing.maps import MOST_PIXELS
from .drawing.panels import CaptionedFigure
from .drawing.regions import Shade, Shown, draw_flags, draw_maps, flagged_shares
from .drawing.style import GREEN, LAND_GREY, ORANGE, SKY_BLUE, VERMILION
from .drawing.true_maps import TrueMap
from .notation import list_text, number_text, percent_text
from .page import Page
from .places import place_in_words
from .text_blocks import Summary

# Later ones are drawn over earlier ones.
_SHADES = (
    Shade(CURRENT_FLAGS["first_order"], "with only a first-order correction", "#f0e9b8"),
    Shade(CURRENT_FLAGS["near_edge"], "near an edge", SKY_BLUE),
    Shade(CURRENT_FLAGS["near_coast"], "near a coast or a gap", GREEN),
    Shade(CURRENT_FLAGS["limiter"], "too strong for a full balance", ORANGE),
    Shade(CURRENT_FLAGS["large_rossby_number"], "with a Rossby number over 1", VERMILION),
    Shade(CURRENT_FLAGS["no_slope"], "with no slope to take", "black"),
    Shade(CURRENT_FLAGS["near_equator"], "near the equator", "0.35"),
    Shade(CURRENT_FLAGS["land"], "land, or no data", LAND_GREY),
)
_WHAT_IT_LACKS = {
    "sea": "A map of sea level cannot show currents that the wind drives, tides or inertial waves.",
    "air": "A map of height cannot show the effects of friction, convection or gravity waves.",
}
_SPEED_CAPTION = "The lines follow the flow. Grey is land, or has no answer. A scale holds at the middle latitude."
_CORRECTION_CAPTION = "A cyclone (red) turns more slowly than geostrophy says, and an anticyclone (blue) faster."
_FLAGS_CAPTION = (
    "Near an edge or a coast, the height had to be continued past it. Where the flow is too strong for a full "
    "balance, the correction was weakened. Where the Rossby number is over 1, no balance holds well."
)


def describe_currents(page: Page, path: Path) -> None:
    """Add the flow of one of the file's maps, its correction to geostrophy, and its flags."""
    with open_currents(path) as whole:
        plane = whole.attrs["plane_dimensions"].split("/")
        is_air = whole.attrs["medium"] == "air"
        chosen = {dim: usual_index(whole, dim, may_be_air=is_air) for dim in whole.u.dims if dim not in plane}
        try:
            flow = whole.isel(chosen).load()
        except H5PY_ERRORS as error:
            raise damaged(path, error) from error
    map_count = math.prod(whole.sizes[dim] for dim in chosen)
    which = place_in_words(whole, chosen)
    noun = "wind" if is_air else "current"

    choice = [f"The file has {map_count} maps, and this page shows that for {which}."] if map_count > 1 else []
    page.add_summary(_summary(flow, noun, choice))
    page.add_settings({name: flow.attrs[name] for name in ("source", *CurrentsOptions.names()) if name in flow.attrs})
    _add_maps(page, _thinned(flow), noun, which)


def _add_maps(page: Page, flow: xr.Dataset, noun: str, which: str) -> None:
    true_map = _true_map(flow)
    u = flow.u.values
    v = flow.v.values
    speed = draw_maps(true_map, [Shown(which, np.hypot(u, v), "speed [m s⁻¹]", signed=False, flow=(u, v))])
    page.add_figure("currents", f"The {noun}", CaptionedFigure(speed, _speed_caption(flow)))

    correction = Shown("correction to geostrophy", _correction(flow), "|u − u_g| [m s⁻¹]", signed=False)
    details = draw_maps(true_map, [correction, Shown("Rossby number", flow.rossby_number.values, "ζ/f", highest=1)])
    page.add_figure("correction", "How it differs from geostrophy", CaptionedFigure(details, _CORRECTION_CAPTION))

    flags = draw_flags(true_map, flow["flags"].values.astype(int), _SHADES)
    page.add_figure("flags", "Where not to trust it", CaptionedFigure(flags, _FLAGS_CAPTION))


def _speed_caption(flow: xr.Dataset) -> str:
    size = flow.attrs.get("radius", earth.RADIUS) / earth.RADIUS
    if size == 1 or flow.attrs["surface"] == "plane":
        return _SPEED_CAPTION
    return f"{_SPEED_CAPTION} It is drawn for the Earth: multiply it by {number_text(size)} for this planet."


def _true_map(flow: xr.Dataset) -> TrueMap:
    x, y = (flow[flow.attrs[f"{axis}_coordinate"]].broadcast_like(flow.u).transpose(*flow.u.dims) for axis in "xy")
    if flow.attrs["surface"] == "plane":
        x_metres, y_metres = (units.to_si(str(each.name), each.attrs.get("units", "")) * each.values for each in (x, y))
        return TrueMap(x_metres, y_metres, units="m")
    to_degrees = degrees_in(x.attrs.get("units", ""))
    return TrueMap(to_degrees * x.values, to_degrees * y.values, units=None)


def _correction(flow: xr.Dataset) -> Array:
    """|u − u_g|."""
    return np.hypot((flow.u - flow.geostrophic_u).values, (flow.v - flow.geostrophic_v).values)


def _thinned(flow: xr.Dataset) -> xr.Dataset:
    """With no more points than a picture can show."""
    return flow.isel({dim: slice(None, None, math.ceil(size / MOST_PIXELS)) for dim, size in flow.u.sizes.items()})


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(values**2))


def _summary(flow: xr.Dataset, noun: str, choice_of_map: list[str]) -> Summary:
    height = f"{flow.attrs['h_var']} of {flow.attrs.get('source', 'the input')}"
    setup = [
        f"From the height {height}, the {noun} was found that is in balance with it. That is the geostrophic {noun}, "
        "corrected for the curvature of the flow.",
        *choice_of_map,
    ]
    correction = _correction(flow)
    has_answer = np.isfinite(correction)
    if not has_answer.any():
        return Summary("This map has no values.", setup, [], [])

    speed = np.hypot(flow.u, flow.v).values[has_answer]
    finding = (
        f"The {noun} that is in balance with this map has an rms speed of {number_text(_rms(speed))} m/s, "
        f"and reaches {number_text(speed.max())} m/s."
    )
    geostrophic_speed = np.hypot(flow.geostrophic_u, flow.geostrophic_v).values[has_answer]
    further_findings = []
    if geostrophic_speed.any():
        share = _rms(correction[has_answer]) / _rms(geostrophic_speed)
        further_findings.append(f"It differs from the geostrophic {noun} by {percent_text(share)}.")
    return Summary(finding, setup, further_findings, list(_doubts(flow, noun, has_answer)))


def _doubts(flow: xr.Dataset, noun: str, has_answer: Array) -> Iterator[str]:
    yield _WHAT_IT_LACKS["air" if noun == "wind" else "sea"]
    if flow.attrs.get("height_is_anomaly"):
        yield "The height is an anomaly, so the mean flow is missing. To include it, add the mean height first."
    flagged = flagged_shares(flow["flags"].values[has_answer].astype(int), _SHADES)
    if flagged:
        yield f"Some points are less certain, and the last map shows where: {list_text(flagged)}."
