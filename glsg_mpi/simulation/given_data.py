"""Finds the data in memory among a user's parameters, and gives each piece a label that a file can record."""

from collections.abc import Mapping
from itertools import count
from typing import Any

from ..equations.flow import Flow
from ..errors import InputError
from ..parameters.config import DATA_PARAMETERS
from ..parameters.parsing import InMemory
from ..runtime.parallel import Comm, errors_on_all_ranks


class DataLabels:
    """Labels data as dataset-1, flow-1, array-1, array-2 and so on. The same content always gets the same label."""

    def __init__(self, comm: Comm, earlier: Mapping[str, str] | None = None) -> None:
        """`earlier` has the digest of each label that is taken already."""
        self._comm = comm
        self._labels = {digest: label for label, digest in (earlier or {}).items()}
        self._by_object: dict[tuple[str, int], InMemory] = {}  # spares looking again at what several cases share

    @property
    def labelled(self) -> list[InMemory]:
        """All the data that has been met."""
        return list(dict.fromkeys(self._by_object.values()))

    def label_all(self, given: dict[str, Any]) -> dict[str, Any]:
        """`given`, with an `InMemory` in the place of each Dataset, Flow or array. It is collective."""
        labelled = dict(given)
        for name in DATA_PARAMETERS:
            if isinstance(given.get(name), list | tuple):
                labelled[name] = [self._label(name, entry) for entry in given[name]]
            elif name in given:
                labelled[name] = self._label(name, given[name])
        return labelled

    def _label(self, parameter: str, value: Any) -> Any:
        if not is_data(value):
            return value
        key = (parameter, id(value))
        if key not in self._by_object:
            self._by_object[key] = self._take_in(parameter, value)
        return self._by_object[key]

    def _take_in(self, parameter: str, data: Any) -> InMemory:
        from ..intake.from_memory import as_dataset, digest_of  # only now, since it loads xarray

        kind, dataset = as_dataset(parameter, data)
        with errors_on_all_ranks(self._comm):
            digest = digest_of(dataset)
        if len(set(self._comm.allgather(digest))) > 1:
            raise InputError(
                f"{parameter}: the ranks were given different data. Every rank must give the whole of it, so seed any "
                "random numbers, or send it with comm.bcast."
            )
        free_labels = (label for number in count(1) if (label := f"{kind}-{number}") not in self._labels.values())
        label = self._labels.setdefault(digest, next(free_labels))
        return InMemory.of(label, dataset, digest)


def is_data(value: Any) -> bool:
    """Whether it is a Flow, a Dataset or an array of numbers. An array of names is a list."""
    if isinstance(value, Flow) or hasattr(value, "data_vars"):
        return True
    return getattr(value, "ndim", 0) > 0 and value.dtype.kind not in "OSU"
