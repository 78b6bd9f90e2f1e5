"""The report's page and its files. All text is escaped here, and the page loads nothing from elsewhere."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from html import escape
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ..analysis.studies import MissingData
from ..analysis.trust import CAUSES, RULES
from ..runtime.feedback import Progress, silent
from ..storage.safe.hdf5 import as_storage_error
from ..storage.sweeps.summary import csv_text
from .doubts import reasons
from .drawing.panels import CURVE_COLUMNS, CaptionedFigure
from .text_blocks import Advice, Command, Summary, Table

PAGE_NAME = "index.html"

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>glsg-mpi report</title><link rel="icon" href="data:,">
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 1.5rem auto; padding: 0 1rem; color: #222 }
h1 { font-size: 1.5rem; line-height: 1.25 }
h2 { border-bottom: 1px solid #ccc; margin-top: 3rem }
h2, h3, p, li, figcaption { overflow-wrap: anywhere }
img, video { max-width: 100% } figure { margin: 0 } figcaption, .note { font-size: 14px; color: #444 }
.picture, .table { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px }
th, td { padding: .2rem .6rem; text-align: left; vertical-align: top; border-bottom: 1px solid #ddd }
.short { white-space: nowrap } .long { display: block; min-width: 14rem }
.answer { background: #eef5fb; border-left: 4px solid #0072B2; padding: .1rem 1rem; margin: 1rem 0 }
.finding { font-size: 1.15rem; font-weight: 600 }
pre { background: #fff; padding: .5rem .8rem; font-size: 14px; white-space: pre-wrap; overflow-wrap: anywhere }
.missing { background: #fff6e0; padding: .4rem .8rem }
.agrees { color: #0060a0 } .differs, .failed { color: #b04000; font-weight: bold }
/* On a phone a wide figure scrolls sideways, since its labels could not be read if it shrank any further. */
@media (max-width: 40rem) { img.wide { max-width: none; width: 42rem } }
</style></head><body>
<h1>Balance in rotating shallow water</h1>
"""
_FOOT = "</body></html>\n"
# The class, in the style above, of a cell that has one of these texts.
_COLOURED_CELLS = {"agrees": "agrees", "agrees at smaller ε": "agrees", "differs": "differs", "failed": "failed"}
_PIXELS_AN_INCH = 110
_WIDE_FIGURE = 6  # inches
_LONG_CELL = 30  # a cell with this many characters may be broken over lines


class _PlacedSummary(NamedTuple):
    """A summary, with the title of its section and the number of the line after that title."""

    summary: Summary
    section: str
    line: int


class Page:
    """Gathers a report, section by section. The page opens with the main summary, and ends with the settings.

    Its files are written in the folder `draft`. Messages name the `destination`, to which they will be moved.
    """

    def __init__(self, draft: Path, destination: Path, progress: Progress = silent) -> None:
        self.progress = progress
        self.share_done = 0.0  # of the inputs, since nobody knows how many figures are to come
        self._draft = draft
        self._destination = destination
        self._used_names: set[str] = set()
        self._section_title = ""
        self._section_line = 0
        self._part = ""  # of the input, which the figures now are of
        self._summaries: list[_PlacedSummary] = []  # the main one is the first
        self._figures_left_out: list[str] = []
        # Lines of HTML.
        self._body: list[str] = []
        self._settings: list[str] = []
        self._footnotes: list[str] = []

    @property
    def main_finding(self) -> str:
        """The sentence with which the page opens. It is empty if there is nothing to report yet."""
        return self._summaries[0].summary.finding if self._summaries else ""

    def start_section(self, title: str) -> None:
        self._section_title = title
        self._body.append(_element("h2", title))
        self._section_line = len(self._body)

    @contextmanager
    def narrowed_to(self, part: str) -> Iterator[None]:
        """Within the block, the title and the files of each figure name this `part`, such as "layer 2", if any."""
        self._part = part
        try:
            yield
        finally:
            self._part = ""

    def _with_part(self, title: str) -> str:
        return f"{title}, in {self._part}" if self._part else title

    def add_summary(self, summary: Summary, *, first: bool = False) -> None:
        """Say what this section found. The page opens with the first summary, or with one that is added as `first`."""
        placed = _PlacedSummary(summary, self._section_title, self._section_line)
        self._summaries.insert(0 if first else len(self._summaries), placed)

    def add_settings(self, values: Mapping[str, object]) -> None:
        """List this section's settings, at the end of the page."""
        text = ", ".join(f"{key} = {value}" for key, value in values.items())
        self._settings.append(f"<p><b>{escape(self._section_title)}:</b> {escape(text)}.</p>")

    def add_footnote(self, text: str) -> None:
        """Add a definition to the end of the page, unless it is there already."""
        footnote = _element("p", text)
        if footnote not in self._footnotes:
            self._footnotes.append(footnote)

    def add_paragraph(self, text: str) -> None:
        self._body.append(_element("p", text))

    def add_note(self, text: str) -> None:
        """Add a paragraph in small type."""
        self._body.append(f'<p class="note">{escape(text)}</p>')

    def add_notice(self, text: str) -> None:
        """Add a highlighted paragraph, about something that is missing or has gone wrong."""
        self._body.append(f'<p class="missing">{escape(text)}</p>')

    def add_table(self, table: Table, csv_name: str | None = None) -> None:
        """Add a table. With a `csv_name`, it also gets a CSV file."""
        head = "".join(_element("th", cell) for cell in table.header)
        rows = "\n".join(_table_row(row) for row in table.rows)
        self._body.append(_element("h3", table.title))
        self._body.append(f'<div class="table"><table><tr>{head}</tr>\n{rows}</table></div>')
        if table.note:
            self.add_note(table.note)
        if csv_name:
            path = self.new_file(csv_name, ".csv")
            self._write_text(path, csv_text([table.header, *table.rows]))
            self._body.append(f"<p>{_link(path)}</p>")

    def add_image(
        self, path: Path, title: str, caption: str, other_files: Sequence[Path] = (), *, inches: float | None = None
    ) -> None:
        """Show an image that is already written, with links to it and to its `other_files`.

        Images that have their width in `inches` are all shown to one scale, so that their letters have one size.
        """
        links = " · ".join(_link(file) for file in (path, *other_files))
        self._body.append(_element("h3", title))
        image = f'<img src="{path.name}" alt="{escape(title)}"{_size_attributes(inches)}>'
        self._body.append(
            f'<figure><div class="picture"><a href="{path.name}">{image}</a></div>'
            f"<figcaption>{escape(caption)} {links}</figcaption></figure>"
        )

    def add_video(self, path: Path, title: str, caption: str) -> None:
        """Show a film that is already written."""
        self._body.append(_element("h3", title))
        self._body.append(
            f'<figure><video src="{path.name}" controls loop muted autoplay playsinline></video>'
            f"<figcaption>{escape(caption)} {_link(path)}</figcaption></figure>"
        )

    def add_figure(self, name: str, title: str, drawn: CaptionedFigure) -> None:
        """Write a figure as PNG and PDF, and the numbers of its curves as CSV, and show it."""
        title = self._with_part(title)
        self.progress(f"drawing {title}", self.share_done)
        panels, caption = drawn
        caption = " ".join([caption, *panels.notes])
        png = self.new_file(f"{name}-{plain_name(self._part)}" if self._part else name, ".png")
        pdf = png.with_suffix(".pdf")
        with self.writing():
            panels.figure.savefig(png)
        panels.figure.set_layout_engine(None)  # laid out once is enough. With "none" it would still be drawn twice
        with self.writing():
            panels.figure.savefig(pdf)

        other_files = [pdf]
        if panels.points:
            csv = png.with_suffix(".csv")
            rows = [list(point) for point in panels.points]
            self._write_text(csv, csv_text([CURVE_COLUMNS, *rows]))
            other_files.append(csv)

        if panels.marked_causes:
            caption += f" An open marker is not reliable, because {reasons(panels.marked_causes)}."
        for cause in CAUSES:
            if cause in panels.marked_causes:
                self.add_footnote(RULES[cause])
        self.add_image(png, title, caption, other_files, inches=panels.figure.get_figwidth())

    def add_figure_if_possible(self, name: str, title: str, draw: Callable[[], CaptionedFigure]) -> None:
        """Add the figure that `draw` gives. If that raises MissingData, say instead what the figure needs."""
        try:
            drawn = draw()
        except MissingData as reason:
            title = self._with_part(title)
            self._figures_left_out.append(f"“{title}”, for {self._section_title}, is not drawn, because {reason}.")
        else:
            self.add_figure(name, title, drawn)

    def new_file(self, name: str, suffix: str) -> Path:
        """The path for a new file of the report. If the name is taken, it becomes name-2, name-3 and so on."""
        stem = name
        count = 1
        while stem in self._used_names:
            count += 1
            stem = f"{name}-{count}"
        self._used_names.add(stem)
        return self._draft / f"{stem}{suffix}"

    def writing(self) -> AbstractContextManager[None]:
        """For a call that writes one of the report's files. If it fails, the user is told that we cannot write."""
        return as_storage_error(self._destination)

    def write(self) -> None:
        """Write the page itself, once all its sections are there."""
        body = list(self._body)
        for placed in sorted(self._summaries[1:], key=lambda placed: placed.line, reverse=True):
            body.insert(placed.line, _summary_box(placed.summary))
        lines = [_HEAD, *self._opening(), *body]
        if self._figures_left_out:
            lines += ["<h2>Figures that these runs do not allow</h2>", _list(self._figures_left_out)]
        if self._settings or self._footnotes:
            lines += ["<h2>Settings and definitions</h2>", *self._settings, *self._footnotes]
        lines.append(_FOOT)
        self._write_text(self._draft / PAGE_NAME, "\n".join(lines))

    def _opening(self) -> Iterator[str]:
        """The main summary in full, and the finding of each other one, which stands in full in its own section."""
        if self._summaries:
            yield _summary_box(self._summaries[0].summary)
        others = [f"{placed.section}: {placed.summary.finding}" for placed in self._summaries[1:]]
        if others:
            yield "<p>Further down, each of these sections has a summary of its own.</p>"
            yield _list(others)

    def _write_text(self, path: Path, text: str) -> None:
        with self.writing():
            path.write_text(text, encoding="utf-8", errors="backslashreplace")  # a file's name need not be UTF-8


def plain_name(text: str) -> str:
    """A user's text as a part of the name of one of the report's files."""
    return re.sub(r"[^A-Za-z0-9_]", "-", text)


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def _size_attributes(inches: float | None) -> str:
    """Those of an image that is so wide, each after a space."""
    if not inches:
        return ""
    width = f' width="{round(_PIXELS_AN_INCH * inches)}"'
    return f'{width} class="wide"' if inches > _WIDE_FIGURE else width


def _list(entries: Iterable[str]) -> str:
    return f"<ul>{''.join(_element('li', entry) for entry in entries)}</ul>"


def _summary_box(summary: Summary) -> str:
    lines = [
        f'<div class="answer"><p class="finding">{escape(summary.finding)}</p>',
        *_paragraphs("What was run.", summary.what_was_run),
        *_paragraphs("What else was found.", summary.further_findings),
        *_paragraphs("How far to trust it.", summary.how_far_to_trust),
        "</div>",
    ]
    return "\n".join(lines)


def _paragraphs(heading: str, advice: Iterable[Advice]) -> Iterator[str]:
    """Sentences run on in one paragraph, until a command ends it."""
    opening = f"<b>{heading}</b> "
    for is_command, parts in groupby(advice, key=lambda part: isinstance(part, Command)):
        if is_command:
            yield _element("pre", "\n".join(map(str, parts)))
        else:
            yield f"<p>{opening}{escape(' '.join(map(str, parts)))}</p>"
            opening = ""


def _link(file: Path) -> str:
    """A link to one of the report's files, which reads as its format, such as PDF."""
    file_format = file.suffix.removeprefix(".").upper()
    return f'<a href="{file.name}">{file_format}</a>'


def _table_row(cells: list[str]) -> str:
    return f"<tr>{''.join(_table_cell(text) for text in cells)}</tr>"


def _table_cell(text: str) -> str:
    colour = f' class="{_COLOURED_CELLS[text]}"' if text in _COLOURED_CELLS else ""
    length = "short" if len(text) < _LONG_CELL else "long"
    return f'<td{colour}><span class="{length}">{escape(text)}</span></td>'
