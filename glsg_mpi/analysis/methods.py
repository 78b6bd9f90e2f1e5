"""What the balancing methods found in a balance file, and how they compare."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..parameters.constants import LOW_ORDER
from ..runtime.kernels import Array
from ..storage.results import Results

INNER_CHOICES = ("eps", "k0", "aspect")  # with physical units these are ours, and tell the user nothing
_AGREEING_RATIO = 1.1  # two methods agree if one finds less than this times the imbalance of the other


@dataclass(frozen=True)
class MethodResult:
    """What one `method` made of one record of a balance `file`.

    The variables of such a file have an axis `time` only if all records were asked for, and an axis `balance` only
    for several methods. The index along an axis that the file lacks is None.
    """

    file: Results
    method: str
    record: int | None
    method_index: int | None

    @property
    def index(self) -> tuple[int, ...]:
        """Where this result lies in each variable of the file."""
        return tuple(index for index in (self.record, self.method_index) if index is not None)

    @property
    def index_of_all_records(self) -> tuple[slice | int, ...]:
        """Where this method's results for all records lie, in a file with the axis `time`."""
        every_record = slice(None)
        return (every_record,) if self.method_index is None else (every_record, self.method_index)

    @property
    def converged(self) -> bool:
        return math.isfinite(self.value("iterations"))

    def value(self, name: str) -> float:
        """A variable that has one number for each result, such as the imbalance."""
        return float(self.file.series[name][self.index])

    def history(self, name: str) -> Array:
        """Such a variable for all records, in a file with the axis `time`."""
        values: Array = self.file.series[name][self.index_of_all_records]
        return values


def has_open_edges(file: Results) -> bool:
    return "flags" in file.fields


def is_in_physical_units(file: Results) -> bool:
    return "f" in file.attrs


def last_record(file: Results) -> int | None:
    """The index of the last record, or None if the file has no axis `time`."""
    return len(file.series["time"]) - 1 if "time" in file.series else None


def last_converged_record(file: Results) -> int | None:
    """The index of the last record on which any method converged. If there is none, it is `last_record`."""
    if "time" not in file.series:
        return None
    converged = np.isfinite(file.series["iterations"])
    records = [record for record in range(len(converged)) if converged[record].any()]
    return records[-1] if records else last_record(file)


def method_results(file: Results, record: int | None) -> list[MethodResult]:
    """Each method's result for one record. `record` is None for a file with no axis `time`."""
    if "balance" not in file.series:
        return [MethodResult(file, str(file.attrs["method"]), record, method_index=None)]
    return [MethodResult(file, str(method), record, index) for index, method in enumerate(file.series["balance"])]


def high_orders_agree(results: Iterable[MethodResult]) -> bool:
    """Whether two or more methods of high order find the same imbalance, which is then the flow's and not theirs."""
    imbalances = [result.value("imbalance") for result in results if result.method not in LOW_ORDER]
    return len(imbalances) > 1 and max(imbalances) < _AGREEING_RATIO * min(imbalances)


class MethodAcrossEps:
    """The results of one method in files that are in model units, by their ε. A file may share its ε with others."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.by_eps: dict[float, list[MethodResult]] = {}

    def samples(self, name: str, eps: float) -> list[float]:
        """The variable `name` in each file that has this ε."""
        return [result.value(name) for result in self.by_eps[eps]]

    def mean_imbalance(self, eps: float) -> float:
        return float(np.mean(self.samples("imbalance", eps)))


def methods_across_eps(files: Iterable[Results]) -> list[MethodAcrossEps]:
    """Gather the last record of the files in model units by method. A GLSG method counts anew for each λ."""
    methods: dict[str, MethodAcrossEps] = {}
    for file in files:
        if is_in_physical_units(file):
            continue
        for result in method_results(file, last_record(file)):
            label = result.method
            if result.method.startswith("glsg"):
                label += f", λ = {file.attrs['lam']:g}"
            method = methods.setdefault(label, MethodAcrossEps(label))
            method.by_eps.setdefault(file.attrs["eps"], []).append(result)
    return list(methods.values())


def rank_by_imbalance(methods: Iterable[MethodAcrossEps], eps: float) -> list[MethodAcrossEps]:
    """The methods that have an answer at this ε, from the least imbalance to the most."""
    tried = [method for method in methods if eps in method.by_eps]
    answered = [method for method in tried if math.isfinite(method.mean_imbalance(eps))]  # NaN would spoil the sorting
    return sorted(answered, key=lambda method: (method.mean_imbalance(eps), method.label))
