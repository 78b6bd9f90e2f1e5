"""Reads the run files and balance files that this package writes."""

import dataclasses
from collections.abc import Collection, Container, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py

from ..errors import InputError, damaged
from ..parameters.balancing import FileBalancing
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..variables.axes import has_layers, is_on_sphere, map_dims
from ..variables.balance_file import balance_table
from ..variables.checkpoint import WAVE_ACCOUNT, is_checkpoint
from ..variables.flow import LAYER
from ..variables.frame import Frame
from ..variables.layers import LAYER_NUMBER
from ..variables.own import own_names
from ..variables.run_file import run_table
from ..variables.variable import Variable, VariableTable
from . import validation
from .large_scales import derivations, large_scale_rms
from .netcdf_rules import dims_of, values_of
from .safe.hdf5 import FAULTS_INSIDE_A_FILE, open_to_read, plain_attribute
from .safe.lock import retry_if_stale
from .safe.seal import refuse_if_torn
from .versions import check_version

_KINDS = ("run", "balance")

H5PY_ERRORS = (OSError, *FAULTS_INSIDE_A_FILE)

_INPUT_AXES = ("x", "y", "time", "longitude", "latitude")  # which a balance file takes over from its input
_PROVENANCE = ("code_version", "ranks", "source")


def table_of(attrs: Mapping[str, Any]) -> VariableTable:
    """Our variables that a file with these attributes can hold. A user's diagnostic may have taken the name of one."""
    if attrs.get("glsg_file") == "balance":
        return balance_table(on_sphere=False, in_layers=has_layers(attrs))
    return run_table(on_sphere=is_on_sphere(attrs), in_layers=has_layers(attrs)).without(own_names(attrs))


def has_its_inputs_layers(path: Path) -> InputError:
    """For a saved answer of `balance_dataset` in a box, whose layers do not lie along `layer` from the top."""
    return InputError(
        f"{path} has its layers along its input's own dimension. Open it with xarray; for a report, split the input "
        "with glsg balance or balance_file."
    )


@contextmanager
def as_damage(path: str | Path, errors: tuple[type[Exception], ...] = H5PY_ERRORS) -> Iterator[None]:
    """For a library's calls that read the file at `path`. Their `errors` mean that the file is damaged."""
    try:
        yield
    except InputError:  # which is a ValueError too
        raise
    except errors as error:
        raise damaged(path, error) from error


class _Contents(dict[str, Any]):
    """The variables or the attributes of one file, by name.

    If a name that such a file can have is missing, the file is damaged. Any other name that is missing is a mistake in
    our code, and stays a KeyError.
    """

    def __init__(self, path: Path, declared: Container[str]) -> None:
        super().__init__()
        self._path = path
        self._declared = declared

    def __missing__(self, name: str) -> Any:
        if name in self._declared:
            raise damaged(self._path, f"it lacks {name!r}")
        raise KeyError(name)


@dataclass(frozen=True)
class Results:
    """A run or balance file: its attributes and its small variables. Fields are read on request."""

    path: Path
    attrs: dict[str, Any]
    series: dict[str, Array]  # every variable that is no field
    labels: dict[str, dict[str, str]]  # each variable's long_name and units
    fields: tuple[str, ...]  # the names of the fields
    names: frozenset[str] = frozenset()  # of all the variables, even if only some were read
    dims: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)  # of each variable that was read

    @property
    def kind(self) -> str:
        """Either "run" or "balance"."""
        return str(self.attrs["glsg_file"])

    @property
    def table(self) -> VariableTable:
        """The declarations of the variables that this file can hold."""
        return table_of(self.attrs)

    @property
    def is_on_sphere(self) -> bool:
        """Whether it is on the whole sphere."""
        return is_on_sphere(self.attrs)

    @property
    def has_layers(self) -> bool:
        """Whether the file's fields have the dimension `layer`."""
        return has_layers(self.attrs)

    @property
    def layer_index(self) -> int | None:
        """Which layer it shows, from 0 at the top, if `one_layer` has made it."""
        return None

    @property
    def map_dims(self) -> tuple[str, str]:
        """The last two dimensions of its fields: y and x, or latitude and longitude."""
        return map_dims(self.attrs)

    @property
    def n(self) -> tuple[int, int]:
        """The number of points in a row, and that of the rows."""
        across, _ = self.map_dims
        return self.nx, len(self.series[across])

    @property
    def nx(self) -> int:
        """The first of those."""
        _, along = self.map_dims
        return len(self.series[along])

    @property
    def our_series(self) -> dict[str, Array]:
        """The `series` less the user's own, for looking up a name that is not reserved."""
        own = own_names(self.attrs)
        return {name: values for name, values in self.series.items() if name not in own}

    @property
    def as_stored(self) -> "Results":
        """The file with the values that it stores. That is another only for what `in_si_units` gives."""
        return self

    @property
    def frame(self) -> Frame:
        """The way from the values of `as_stored` to these."""
        return Frame()

    @cached_property
    def config(self) -> Config:
        """The parameters of a run."""
        config = validation.stated_settings(Config, self.attrs)
        return dataclasses.replace(config, stirring_generation=self.attrs.get("stirring_generation", 0))

    def field(self, name: str, *index: int | slice) -> Array:
        """The part `index` of the field `name`."""
        # A chunk cache helps only where a part of each row is read, as with a stride.
        cache_bytes = 0 if len(index) < 3 else None
        with open_to_read(self.path, rdcc_nbytes=cache_bytes) as file, as_damage(self.path):
            if name in file:
                values: Array = values_of(file[name], index)
                return values
        if name in self.table:
            raise damaged(self.path, f"it lacks {name!r}")
        raise KeyError(name)


def read_results(path: Path, kind: str | None = None, only: Collection[str] | None = None) -> Results:
    """Read and check one of our files, which must be of the `kind` "run" or "balance" if that is given.

    With `only`, just those stored variables are read, and no labels. That is much quicker.
    """
    with as_damage(path, (OSError,)):
        return retry_if_stale(lambda: _read(path, kind, only))


def _calling_h5py(path: Path) -> AbstractContextManager[None]:
    """An OSError passes, since `retry_if_stale` may mend it by reading again."""
    return as_damage(path, FAULTS_INSIDE_A_FILE)


def _read(path: Path, kind: str | None, only: Collection[str] | None) -> Results:
    refuse_if_torn(path)
    with open_to_read(path) as file:
        reader = _Reader(path, file, _read_attributes(path, file, kind))
        wanted = sorted(reader.names) if only is None else [name for name in only if name in reader.names]
        for name in wanted:
            if not is_checkpoint(name) or name in WAVE_ACCOUNT:
                reader.read(name, with_label=only is None)
    reader.add_large_scale_errors()
    return Results(path, reader.attrs, reader.series, reader.labels, tuple(reader.fields), reader.names, reader.dims)


def _read_attributes(path: Path, file: h5py.File, kind: str | None) -> dict[str, Any]:
    with _calling_h5py(path):
        stored = dict(file.attrs)
    attrs = _Contents(path, {*Config.names(), *FileBalancing.names(), *_PROVENANCE})
    attrs.update({name: plain_attribute(value) for name, value in stored.items()})
    allowed = [kind] if kind else list(_KINDS)
    if str(attrs.get("glsg_file")) not in allowed:
        raise InputError(f"{path} is not a {' or '.join(allowed)} file of glsg-mpi.")
    check_version(path, attrs.get("format_version"))
    if attrs["glsg_file"] == "balance" and is_on_sphere(attrs):  # which `global_splits.py` reads
        raise InputError(f"{path} is a split of the whole sphere. Open it with glsg_mpi.open_results.")
    validation.check_attributes(path, attrs)
    return attrs


class _Reader:
    """Gathers the variables of an open file, and checks each against the table."""

    def __init__(self, path: Path, file: h5py.File, attrs: dict[str, Any]) -> None:
        self._path = path
        self._file = file
        self._table = table_of(attrs)
        self._axis_lengths: dict[str, int] = {}
        self.attrs = attrs
        with _calling_h5py(path):
            self.names = frozenset(file)
        declared = {*self._table, *_INPUT_AXES, *WAVE_ACCOUNT}
        self.series: dict[str, Array] = _Contents(path, declared)
        self.labels: dict[str, dict[str, str]] = _Contents(path, declared)
        self.fields: list[str] = []
        self.dims: dict[str, tuple[str, ...]] = {}
        if has_layers(attrs) and LAYER_NUMBER in self.names and LAYER.name not in self.names:
            raise has_its_inputs_layers(path)
        for name in validation.needed_variables(attrs):
            if name not in self.names:
                raise damaged(path, f"it lacks {name!r}")
        if attrs["glsg_file"] == "run" and self._lengths(["time"]).get("time", 0) == 0:
            raise damaged(path, "it has no output")

    def read(self, name: str, *, with_label: bool) -> None:
        """Add the variable `name` to the `series` or, by its name alone, to the `fields`."""
        with _calling_h5py(self._path):
            dataset = self._file[name]
        variable = self._table.get(name)
        if variable:
            self._check(variable, dataset)
        elif not isinstance(dataset, h5py.Dataset):
            return
        with _calling_h5py(self._path):
            if with_label:
                self.labels[name] = {
                    key: str(plain_attribute(dataset.attrs.get(key, ""))) for key in ("long_name", "units")
                }
            # A user may have added variables of their own, which only their dimensions tell apart.
            if not variable:
                self.dims[name] = dims_of(dataset)
            if self.dims[name][-2:] == map_dims(self.attrs):
                self.fields.append(name)
            else:
                self.series[name] = values_of(dataset)

    def add_large_scale_errors(self) -> None:
        """Add them to the `series`, as if they were stored, as far as their spectra have been read."""
        for derivation in derivations(self.series if "k" in self.series else ()):
            name = derivation.variable.name
            self.series[name] = large_scale_rms(self.series[derivation.spectrum], self.series["k"], self.attrs["k0"])
            self.dims[name] = derivation.variable.dims
            if derivation.whole_error in self.labels:
                self.labels[name] = derivation.label(self.labels[derivation.whole_error])

    def _check(self, variable: Variable, dataset: h5py.HLObject) -> None:
        """Refuse a `dataset` that is not of the type and the shape that the table gives it, and note its dims."""
        is_array = isinstance(dataset, h5py.Dataset) and dataset.shape is not None
        if not is_array or (variable.dtype is not str and dataset.dtype.kind not in "fiu"):
            raise damaged(self._path, f"its {variable.name} is no array of numbers")
        dims = validation.dims_in_file(variable, self.attrs, has_time="time" in self._lengths(["time"]))
        validation.check_shape(self._path, variable.name, dataset.shape, dims, self._lengths(dims))
        self.dims[variable.name] = dims

        shape_tells_the_order = len(set(dataset.shape)) == len(dims)
        if not shape_tells_the_order:
            with _calling_h5py(self._path):
                found = dims_of(dataset)
            if found != dims and sorted(found) == sorted(dims):
                raise damaged(self._path, f"its {variable.name} has the dimensions {found}, and not {dims}")

    def _lengths(self, dims: Collection[str]) -> Mapping[str, int]:
        """The lengths of the file's axes, which have those among `dims` that the file has."""
        for dim in dims:
            if dim in self.names and dim not in self._axis_lengths:
                with _calling_h5py(self._path):
                    shape = getattr(self._file[dim], "shape", None)
                if shape and len(shape) == 1:
                    self._axis_lengths[dim] = shape[0]
        return self._axis_lengths
