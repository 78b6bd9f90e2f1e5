"""Movies of any stored field: which runs are filmed, and how the film gets onto the page."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ..analysis.global_splits import GlobalSplit
from ..analysis.scans import in_order_of_axes, varying_axes
from ..analysis.studies import MissingData
from ..errors import InputError
from ..parameters.compound import field_suggestion
from ..parameters.constants import VARIABLES
from ..parameters.parsing import items, named, shown, suggestion, text
from ..storage.in_si import in_si_units
from ..storage.one_layer import one_layer
from ..storage.results import Results
from ..variables.run_file import RUN, SIDES
from .convergence.summary import read_run
from .drawing.field_panels import kind_of_panels
from .drawing.films import FFMPEG_ERRORS, Film, FilmPanel, frames_of, has_ffmpeg
from .drawing.maps import map_coordinates
from .fields import ShownField, largest_in, shown_field, with_polar_views
from .global_splits.films import axis_to_film, fields_to_film, film_panel
from .inputs import ConvergenceStudy, GlobalSplitFile, Input, Sweep
from .labels import clock_of_balance_file, output_label, settings_text
from .layers import is_by_layer, shown_layers
from .page import Page, plain_name
from .runs.maps import stored_fields
from .sweeps.scans import MOST_MAPS, evenly_chosen, with_one_box

FilesByTitle = dict[str, Results]  # the files that one film shows side by side, by their titles. A lone one has none

_NO_FFMPEG = " With ffmpeg installed, it would be an MP4."
_MOST_NAMES_SHOWN = 30


class Movies:
    """The films of the fields that the user's argument `movie` names, for each of the `inputs` that has them.

    Making it refuses a field that none has.
    """

    def __init__(self, movie: str | Iterable[str], inputs: list[Input]) -> None:
        asked_for = [name for entry in named("movie", items, movie) for name in items(named("movie", text, entry))]
        files_by_input = {each.path: _files_to_film(each) for each in inputs}
        fields_of_splits = {each.path: _fields_of_split(each) for each in inputs if isinstance(each, GlobalSplitFile)}
        self._films: list[tuple[Path, str, FilesByTitle]] = []
        self._films_of_splits: list[tuple[Path, str]] = []
        for typed in dict.fromkeys(asked_for):
            films = [(path, *found) for path, files in files_by_input.items() if (found := _having(files, typed))]
            of_splits = [(path, _plain(typed)) for path, names in fields_of_splits.items() if _plain(typed) in names]
            if not films and not of_splits:
                stored = [_fields_in_time(file) for files in files_by_input.values() for file in files.values()]
                raise _not_stored(typed, chain(*stored, *fields_of_splits.values()))
            self._films += films
            self._films_of_splits += of_splits

    def describe(self, page: Page) -> None:
        page.start_section("Movies")
        for path, name, files in self._films:
            file_name = f"movie-{plain_name(name)}"
            _add_film(page, files, name, file_name, f"{name} in {path}", as_gif=not has_ffmpeg(), remark=_NO_FFMPEG)
        for path, name in self._films_of_splits:
            _add_film_of_split(page, path, name)


def describe_motion(page: Page, run: Results) -> None:
    """Add a GIF of the run's first field, which is usually shallow water's q, or on the sphere its vorticity."""
    fields = stored_fields(run)
    if not fields:
        page.add_notice("There is no animation, because the run stored no fields.")
    elif not np.isfinite(shown_field(one_layer(run, 0), fields[0].name).read(0)).any():
        page.add_notice(f"There is no animation, because {fields[0].name} has no values at the start.")
    else:
        _add_film(page, {"": run}, fields[0].name, "animation", "The flow in motion", as_gif=True, remark="")


def _files_to_film(source: Input) -> FilesByTitle:
    """A file itself, the reference run of a convergence study, or the finished runs of a sweep."""
    match source:
        case Results():
            return {"": in_si_units(source)}
        case ConvergenceStudy(path, findings):
            with contextlib.suppress(MissingData):  # the run may have been removed since
                return {"": in_si_units(read_run(path, findings.reference).as_stored)}
        case Sweep() if source.finished:
            axes = varying_axes(source.finished, source.swept)
            return {
                settings_text((axis, axis.place(values)) for axis in axes.values()).replace(", ", "\n"): run
                for values, run in in_order_of_axes(source.finished, axes)
            }
    return {}


def _fields_of_split(file: GlobalSplitFile) -> list[str]:
    with GlobalSplit(file.path) as split:
        return fields_to_film(split)


def _plain(typed: str) -> str:
    return typed.lower().replace("-", "_")


def _fields_in_time(file: Results) -> list[str]:
    return [name for name in file.fields if file.dims[name][0] == "time"]


def _having(files: FilesByTitle, typed: str) -> tuple[str, FilesByTitle] | None:
    """The field that the user means, and those of the `files` that one film of it can show. A side may be left out."""
    plain = _plain(typed)
    for name in (typed, plain, *(f"{side}_{plain}" for side in SIDES)):
        having = {title: file for title, file in files.items() if name in _fields_in_time(file)}
        if having:
            outputs = len(next(iter(having.values())).series["time"])
            in_step = {title: file for title, file in having.items() if len(file.series["time"]) == outputs}
            return name, evenly_chosen(with_one_box(in_step), MOST_MAPS)
    return None


def _not_stored(typed: str, fields: Iterable[str]) -> InputError:
    stored = list(dict.fromkeys(fields))
    if not stored:
        return InputError(
            "movie: there is no field to film. It needs a run with --fields, a sweep with a finished run of that kind, "
            "or a balance file with --time-index all."
        )
    is_spelled_right = typed in RUN or typed in VARIABLES
    hint = ""
    if not is_spelled_right:
        hint = suggestion(typed, stored) or field_suggestion(typed.lower())
    return InputError(
        f"movie: {shown(typed)} is no field that was stored. The fields are {', '.join(stored[:_MOST_NAMES_SHOWN])}. "
        f"A run stores others with --fields or --averages.{hint}"
    )


def _time_label(file: Results, output: int) -> str:
    if file.kind == "run":
        return output_label(file, output)
    clock = clock_of_balance_file(file)
    return f"{clock.label} = {clock.times[output]:.6g}"


def _film_panel(title: str, field: ShownField) -> FilmPanel:
    def title_at(output: int) -> str:
        return f"{title}\n{_time_label(field.file, output)}".lstrip()

    return FilmPanel(field.read, title_at, field.label, map_coordinates(field.file))


def _layers_to_film(files: FilesByTitle, name: str) -> FilesByTitle:
    """If the field has layers, a film shows several of one file, or else the top one of each file."""
    by_title = {}
    for title, file in files.items():
        if is_by_layer(file, name):
            layers = shown_layers(file, among=None if len(files) == 1 else [1])
            by_title.update({f"{title}\n{layer_name}".lstrip(): layer for layer_name, layer in layers.items()})
        else:
            by_title[title] = file
    return by_title


def _add_film(
    page: Page, files: FilesByTitle, name: str, file_name: str, title: str, *, as_gif: bool, remark: str
) -> None:
    """Add a film of the field `name`. The `remark` ends the caption of a GIF."""
    is_of_one_files_layers = len(files) == 1 and all(is_by_layer(file, name) for file in files.values())
    fields = {label: shown_field(file, name) for label, file in _layers_to_film(files, name).items()}
    first = next(iter(fields.values()))
    outputs = len(first.file.series["time"])
    path = page.new_file(file_name, ".gif" if as_gif else ".mp4")
    frames = frames_of(outputs, path.suffix)
    sizes = [largest_in(field.read(output) for output in frames) for field in fields.values()]
    limit = max(sizes)
    if limit <= first.round_off(largest=0):
        page.add_notice(
            f"There is no film of {name}, because {first.label} is zero, or has no values, at every output."
        )
        return

    panels = [_film_panel(label, field) for label, field in fields.items()]
    if is_of_one_files_layers:  # a deep layer would be blank on the scale of the top one
        own_limits = [size if size > first.round_off(limit) else 0.0 for size in sizes]
        panels = [replace(panel, own_limit=own) for panel, own in zip(panels, own_limits, strict=True)]
    signed = any(field.signed for field in fields.values())
    last_maps = [field.read(outputs - 1) for field in fields.values()]
    film = Film(panels, with_polar_views(list(fields.values()), last_maps), outputs, limit, signed)
    _write_film(page, film, path, name, title, remark)


def _add_film_of_split(page: Page, source: Path, name: str) -> None:
    path = page.new_file(f"movie-{name}", ".mp4" if has_ffmpeg() else ".gif")
    with GlobalSplit(source) as split:
        panel = film_panel(split, name)
        maps = split.data.sizes[axis_to_film(split)]
        limit = largest_in(panel.read(index) for index in frames_of(maps, path.suffix))
        if not limit:
            page.add_notice(f"There is no film of {name}, because it is zero, or has no values, in every map.")
            return
        film = Film([panel], panel.coordinates, maps, limit, signed=True)
        _write_film(page, film, path, name, f"{name} in {source}", _NO_FFMPEG)


def _write_film(page: Page, film: Film, path: Path, name: str, title: str, remark: str) -> None:
    """Write it and show it. An MP4 that fails becomes a GIF."""
    if path.suffix == ".mp4":
        try:
            notes = film.write(path, page.progress)
        except FFMPEG_ERRORS:
            path.unlink(missing_ok=True)
            path = path.with_suffix(".gif")
            remark = " It is a GIF, since ffmpeg could not write an MP4 with the codec H.264."
        else:
            page.add_video(path, title, _caption(name, film, path, notes))
            return
    with page.writing():
        notes = film.write(path, page.progress)
    page.add_image(path, title, _caption(name, film, path, notes) + remark)


def _caption(name: str, film: Film, path: Path, notes: list[str]) -> str:
    frames = len(frames_of(film.outputs, path.suffix))
    scale = kind_of_panels(film.coordinates).scale_name
    for_each = " for each layer" if any(panel.own_limit for panel in film.film_panels) else ""
    return " ".join([f"{name} at {frames} outputs, with one {scale}{for_each}.", *notes])
