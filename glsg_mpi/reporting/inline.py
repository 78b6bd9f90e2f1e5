"""Shows a report inside a notebook."""

import base64
import mimetypes
import re
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from .page import PAGE_NAME

if TYPE_CHECKING:
    _ThisSystemsPath = Path
else:
    _ThisSystemsPath = type(Path())  # before Python 3.12, Path itself cannot be derived from

# A user's text is escaped in the page, so it has no quotes or brackets, and these find only our own tags.
_SOURCE = re.compile(r'src="([\w.-]+)"')
_LINK_TAG = re.compile(r'<a href="[^"]*">(<img[^>]*>)</a>|( · )?<a href="[^"]*">[^<]*</a>')
_MOST_BYTES = 50 * 2**20  # of the pictures and films in one notebook's cell
_FRAME_STYLE = "width: 100%; height: 700px; border: 0; background: white"


class ReportPath(_ThisSystemsPath):
    """The path of a report's page, which a notebook shows as the page itself."""

    def _repr_html_(self) -> str | None:
        """It is None for a path that was derived from the page's, which has this class too.

        The pictures go into the text, since many notebooks serve no files. The frame keeps the page's style to itself.
        """
        if self.name != PAGE_NAME or not self.is_file():
            return None
        page = _LINK_TAG.sub(r"\1", self.read_text("utf-8"))
        note = f"<p>The page, with each figure as PDF and CSV, is {escape(str(self))}.</p>"
        files = {name: self.with_name(name) for name in _SOURCE.findall(page) if self.with_name(name).is_file()}
        if sum(file.stat().st_size for file in files.values()) > _MOST_BYTES:
            return f"{note}<p>It is too large to show here.</p>"
        for name, file in files.items():
            page = page.replace(f'src="{name}"', f'src="{_as_url(file)}"')
        return f'<iframe srcdoc="{escape(page)}" style="{_FRAME_STYLE}"></iframe>{note}'


def _as_url(file: Path) -> str:
    kind, _encoding = mimetypes.guess_type(file.name)
    return f"data:{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"
