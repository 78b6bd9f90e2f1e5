"""The report's page and its files. All text is escaped here, and the page loads nothing from elsewhere."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from html import escape
from pathlib import Path

from ..analysis.studies import MissingData
from ..analysis.tables import Table
from ..analysis.trust import CAUSES, RULES
from ..runtime.feedback import Progress, silent
from ..storage.safe.hdf5 import as_storage_error
from ..storage.sweep_summary import csv_text
from .doubts import reasons
from .drawing.panels import CURVE_COLUMNS, CaptionedFigure

PAGE_NAME = "index.html"

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>glsg-mpi report</title><link rel="icon" href="data:,">
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
h2 { border-bottom: 1px solid #ccc; margin-top: 3rem; overflow-wrap: anywhere }
img, video { max-width: 100% } figure { margin: 0 } figcaption { font-size: 14px; color: #444 }
.table { overflow-x: auto } table { border-collapse: collapse; font-size: 14px }
th, td { padding: .2rem .6rem; text-align: left; border-bottom: 1px solid #ddd }
.short { white-space: nowrap }
.answer { background: #eef5fb; border-left: 4px solid #0072B2; padding: .1rem 1rem; margin: 1rem 0 }
p, figcaption { overflow-wrap: anywhere } td { vertical-align: top } .long { display: block; min-width: 14rem }
.missing { background: #fff6e0; padding: .4rem .8rem }
.agrees { color: #0060a0 } .differs, .failed { color: #b04000; font-weight: bold }
</style></head><body>
<h1>Balance in rotating shallow water</h1>
"""
_FOOT = "</body></html>\n"
_COLOURED_CELLS = ("agrees", "differs", "failed")  # each is also the name of its class in the style above
_LONG_CELL = 30  # a cell with this many characters may be broken over lines


class Page:
    """Gathers a report, section by section. The page has three parts: the summaries, the sections, and the settings.

    Its files are written in the folder `draft`. Messages name the `destination`, to which they will be moved.
    """

    def __init__(self, draft: Path, destination: Path, progress: Progress = silent) -> None:
        self.progress = progress
        self.share_done = 0.0  # of the inputs, since nobody knows how many figures are to come
        self._draft = draft
        self._destination = destination
        self._used_names: set[str] = set()
        self._section_title = ""
        # Lines of HTML.
        self._summaries: list[str] = []
        self._body: list[str] = []
        self._settings: list[str] = []
        self._footnotes: list[str] = []

    def start_section(self, title: str) -> None:
        self._section_title = title
        self._body.append(_element("h2", title))

    def add_summary(self, sentences: Iterable[str], *, first: bool = False) -> None:
        """Say what this section found, at the top of the page. With `first`, it goes before the earlier summaries."""
        summary = f"<p><b>{escape(self._section_title)}.</b> {escape(' '.join(sentences))}</p>"
        if first:
            self._summaries.insert(0, summary)
        else:
            self._summaries.append(summary)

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
            self._body.append(f'<p class="note">{escape(table.note)}</p>')
        if csv_name:
            path = self.new_file(csv_name, ".csv")
            self._write_text(path, csv_text([table.header, *table.rows]))
            self._body.append(f"<p>{_link(path)}</p>")

    def add_image(self, path: Path, title: str, caption: str, other_files: Sequence[Path] = ()) -> None:
        """Show an image that is already written, with links to it and to its `other_files`."""
        links = " · ".join(_link(file) for file in (path, *other_files))
        self._body.append(_element("h3", title))
        self._body.append(
            f'<figure><a href="{path.name}"><img src="{path.name}" alt="{escape(title)}"></a>'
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
        self.progress(f"drawing {title}", self.share_done)
        panels, caption = drawn
        png = self.new_file(name, ".png")
        pdf = png.with_suffix(".pdf")
        with self.writing():
            panels.figure.savefig(png)
        panels.figure.set_layout_engine("none")  # laid out once is enough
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
        self.add_image(png, title, caption, other_files)

    def add_figure_if_possible(self, name: str, title: str, draw: Callable[[], CaptionedFigure]) -> None:
        """Add the figure that `draw` gives. If that raises MissingData, say instead what the figure needs."""
        try:
            drawn = draw()
        except MissingData as reason:
            self.add_notice(f"{title}: not drawn, because {reason}.")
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
        lines = [_HEAD]
        if self._summaries:
            lines += ['<div class="answer">', *self._summaries, "</div>"]
        lines += self._body
        if self._settings or self._footnotes:
            lines += ["<h2>Settings and definitions</h2>", *self._settings, *self._footnotes]
        lines.append(_FOOT)
        self._write_text(self._draft / PAGE_NAME, "\n".join(lines))

    def _write_text(self, path: Path, text: str) -> None:
        with self.writing():
            path.write_text(text, encoding="utf-8", errors="backslashreplace")  # a file's name need not be UTF-8


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def _link(file: Path) -> str:
    """A link to one of the report's files, which reads as its format, such as PDF."""
    file_format = file.suffix.removeprefix(".").upper()
    return f'<a href="{file.name}">{file_format}</a>'


def _table_row(cells: list[str]) -> str:
    return f"<tr>{''.join(_table_cell(text) for text in cells)}</tr>"


def _table_cell(text: str) -> str:
    colour = f' class="{text}"' if text in _COLOURED_CELLS else ""
    length = "short" if len(text) < _LONG_CELL else "long"
    return f'<td{colour}><span class="{length}">{escape(text)}</span></td>'
