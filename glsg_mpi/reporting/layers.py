"""Chooses the layers of a file that get figures of their own, and has the figures of one layer drawn for each."""

from collections.abc import Callable, Mapping, Sequence

from ..storage.one_layer import layer_count, one_layer
from ..storage.results import Results
from ..variables.flow import LAYER
from .notation import list_text
from .page import Page
from .stratification import layer_name

_MOST_SHOWN = 3


def shown_numbers(numbers: Sequence[int]) -> list[int]:
    """All these numbers of layers, or of many those of the top, the middle and the lowest one."""
    if len(numbers) <= _MOST_SHOWN:
        return list(numbers)
    return [numbers[0], numbers[(len(numbers) - 1) // 2], numbers[-1]]


def shown_layers(file: Results, among: Sequence[int] | None = None) -> dict[str, Results]:
    """The layers that get figures of their own, by their names.

    `among` has the numbers of those to choose from. A file with no layers gives itself, under an empty name.
    """
    layers = [one_layer(file, number - 1) for number in shown_numbers(among or range(1, layer_count(file) + 1))]
    return {layer_name(layer): layer for layer in layers}


def say_which_are_shown(page: Page, count: int) -> None:
    """Add a notice if some of so many layers get no figures of their own."""
    shown = [str(number) for number in shown_numbers(range(1, count + 1))]
    if len(shown) < count:
        page.add_notice(
            f"Of the {count} layers, only the layers {list_text(shown)} have maps and curves of their own. For any "
            "other, use glsg_mpi.open_results in Python."
        )


def in_each_layer(
    page: Page, file: Results, describe: Callable[[Page, Results], None], among: Sequence[int] | None = None
) -> None:
    """Call `describe` for each of the `shown_layers`. The titles of its figures then name that layer."""
    for name, layer in shown_layers(file, among).items():
        with page.narrowed_to(name):
            describe(page, layer)


def top_layers(runs: Mapping[str, Results]) -> dict[str, Results]:
    """The top layer of each run, for a figure that sets the runs side by side."""
    return {title: one_layer(run, 0) for title, run in runs.items()}


def name_of_the_top(runs: Mapping[str, Results]) -> str:
    """What the titles call those. It is empty if no run has layers."""
    return max((layer_name(layer) for layer in top_layers(runs).values()), default="")


def is_by_layer(file: Results, name: str) -> bool:
    """Whether each layer has its own variable of this name."""
    return file.has_layers and LAYER.name in file.dims[name]
