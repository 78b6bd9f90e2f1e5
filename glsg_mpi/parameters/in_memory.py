"""The value of a parameter that was given as data in memory, where a file's name might have stood."""

from typing import Any, Protocol

# The parameters that take such data.
DATA_PARAMETERS = ("initial", "topography", "coriolis", "relax_to", "tracers")


class ArrayOrDataset(Protocol):
    """A numpy array, an xarray.DataArray or an xarray.Dataset."""

    def __array__(self) -> Any: ...


class AnyFlow(Protocol):
    """A `Flow`."""

    def to_dataset(self) -> Any: ...


class InMemory(str):
    """A label such as dataset-1, which files and tables record, and which carries the data that it stands for."""

    dataset: Any  # an xarray.Dataset
    digest: str  # a SHA-256 of its content

    @classmethod
    def of(cls, label: str, dataset: Any, digest: str) -> "InMemory":
        value = cls(label)
        value.dataset = dataset
        value.digest = digest
        return value
