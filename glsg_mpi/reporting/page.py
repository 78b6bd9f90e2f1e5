"""The report's page and its files. All text is escaped here, and the page loads nothing from elsewhere."""

from collections.abc import Callable, Iterable, Mapping
from html import escape
from pathlib import Path

from ..analysis.studies import Missing
from ..analysis.tables import Table
from ..analysis.trust import GRID, RULE, SCHEME
from ..storage.sweep_summary import csv_text
from .drawing.panels import Sheet

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>glsg-mpi report</title><link rel="icon" href="data:,">
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
h2 { border-bottom: 1px solid #ccc; margin-top: 3rem; overflow-wrap: anywhere }
img { max-width: 100% } figure { margin: 0 } figcaption { font-size: 14px; color: #444 }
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
MODEL_UNITS = (
    "Runs are in model units: x spans a box 2π wide, the length L is 1/k0 of that unit, speeds are in U and time t in "
    "L/U, with τ = εt/4π. δ and γ are in U/L; the dimensional ones of Dritschel, Gottwald & Oliver (2017) are 4π and "
    "16π²/ε times these."
)
_NUMBERS = ["panel", "curve", "x", "value", "least", "greatest", "samples", "decided by"]


def _cell(text: str) -> str:
    mark = f' class="{text}"' if text in ("agrees", "differs", "failed") else ""
    content = f'<span class="{"short" if len(text) < 30 else "long"}">{escape(text)}</span>'
    return f"<td{mark}>{content}</td>"


class Page:
    def __init__(self, folder: Path) -> None:
        self._folder, self._parts = folder, list[str]()
        self._answers, self._settings, self._notes, self._title = list[str](), list[str](), dict[str, None](), ""
        self._names: set[str] = set()

    def _text(self, tag: str, text: str, attributes: str = "") -> None:
        self._parts.append(f"<{tag}{attributes}>{escape(text)}</{tag}>")

    def section(self, title: str) -> None:
        self._title = title
        self._text("h2", title)

    def answer(self, sentences: Iterable[str], *, first: bool = False) -> None:
        """What the section found. It opens the page."""
        text = f"<p><b>{escape(self._title)}.</b> {escape(' '.join(filter(None, sentences)))}</p>"
        self._answers.insert(0 if first else len(self._answers), text)

    def settings(self, values: Mapping[str, object]) -> None:
        """The section's. They close the page."""
        text = ", ".join(f"{key} = {value}" for key, value in values.items())
        self._settings.append(f"<p><b>{escape(self._title)}:</b> {escape(text)}.</p>")

    def footnote(self, text: str) -> None:
        self._notes[f"<p>{escape(text)}</p>"] = None

    def paragraph(self, text: str) -> None:
        self._text("p", text)

    def missing(self, text: str) -> None:
        self._text("p", text, ' class="missing"')

    def file(self, name: str, suffix: str) -> Path:
        """A name of ours that no other part of the report has."""
        stem = next(s for i in range(1, 10**6) if (s := f"{name}-{i}" if i > 1 else name) not in self._names)
        self._names.add(stem)
        return self._folder / f"{stem}{suffix}"

    def table(self, table: Table, name: str | None = None) -> None:
        """With a `name`, also as a CSV file."""
        self._text("h3", table.title)
        head = "".join(f"<th>{escape(cell)}</th>" for cell in table.header)
        body = "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in table.rows)
        self._parts.append(f'<div class="table"><table><tr>{head}</tr>\n{body}</table></div>')
        if name:
            path = self.file(name, ".csv")
            path.write_text(csv_text([table.header, *table.rows]), "utf-8", "backslashreplace")
            self._parts.append(f'<p><a href="{path.name}">CSV</a></p>')

    def image(self, path: Path, title: str, caption: str, others: list[Path]) -> None:
        links = " · ".join(f'<a href="{file.name}">{file.suffix[1:].upper()}</a>' for file in (path, *others))
        self._text("h3", title)
        self._parts.append(
            f'<figure><a href="{path.name}"><img src="{path.name}" alt="{escape(title)}"></a>'
            f"<figcaption>{escape(caption)} {links}</figcaption></figure>"
        )

    def figure(self, name: str, title: str, sheet: Sheet, caption: str) -> None:
        png = self.file(name, ".png")
        others = [png.with_suffix(".pdf")]
        sheet.figure.savefig(png)
        sheet.figure.set_layout_engine("none")  # laid out once is enough
        sheet.figure.savefig(others[0])
        if sheet.numbers:
            others.append(png.with_suffix(".csv"))
            others[1].write_text(csv_text([_NUMBERS, *sheet.numbers]), "utf-8", "backslashreplace")
        for cause, shape, cure in (
            (SCHEME, "circle", "--scheme exponential, or a shorter step"),
            (GRID, "square", "a larger --n"),
        ):
            if cause in sheet.causes:
                caption += f" A {shape} marks an error that the {cause} decides; the true one needs {cure}."
                self.footnote(RULE)
        self.image(png, title, caption, others)

    def draw(self, name: str, title: str, figure: Callable[[], tuple[Sheet, str]]) -> None:
        try:
            self.figure(name, title, *figure())
        except Missing as reason:
            self.missing(f"{title}: not drawn, because {reason}.")

    def write(self) -> None:
        top = ['<div class="answer">', *self._answers, "</div>"] * bool(self._answers)
        end = ["<h2>Settings and definitions</h2>", *self._settings, *self._notes] * bool(self._settings or self._notes)
        text = "\n".join([_HEAD, *top, *self._parts, *end, "</body></html>\n"])
        (self._folder / "index.html").write_text(text, "utf-8", "backslashreplace")
