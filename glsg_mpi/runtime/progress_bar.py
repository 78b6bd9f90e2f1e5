"""A progress bar on stderr, for the command and for `progress=True`."""

from typing import Any

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
_FALL_THAT_RESTARTS_IT = 0.5  # progress that falls back so far is that of the next task


class ProgressBar:
    """One line that is drawn again and again. Without a `width` in characters, it takes the terminal's."""

    def __init__(self, width: int | None = None) -> None:
        self._width = width
        self._bar: Any = None

    def show(self, label: str, fraction: float) -> None:
        from tqdm import tqdm  # only now, so that a call without a bar does not wait for it

        if self._bar is None or fraction < self._bar.n - _FALL_THAT_RESTARTS_IT:
            self.clear()
            look = {"bar_format": _FORMAT, "leave": False, "ncols": self._width}
            self._bar = tqdm(desc=label, total=1, initial=fraction, miniters=0, **look)
        self._bar.set_description_str(label, refresh=False)
        self._bar.update(min(fraction, 1) - self._bar.n)

    def clear(self) -> None:
        """Take the bar off the screen, until there is more progress to show."""
        if self._bar is not None:
            self._bar.close()
            self._bar = None
