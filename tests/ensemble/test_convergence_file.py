"""convergence.json is checked where it is read."""

import copy
import json
from dataclasses import asdict
from pathlib import Path

import pytest

from glsg_mpi import InputError, converge
from glsg_mpi.ensemble.convergence.findings import findings_from, read_findings
from glsg_mpi.reporting.convergence.tables import evidence_tables, verdicts_table

PATH = Path("convergence.json")


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    folder = tmp_path_factory.mktemp("check")
    result = converge(folder, n="12,16", k0=2, tau_end=0.005, outputs=1)
    assert asdict(read_findings(folder / PATH)) == result.findings
    return json.loads((folder / PATH).read_text())


def places(value, keys=()):
    """The keys that lead to each part of a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*keys, key)
            yield from places(value[key], (*keys, key))


def spoiled(content, keys, *replacement):
    """A copy with another value at that place, or with none if no replacement is given."""
    content = copy.deepcopy(content)
    parent = content
    for key in keys[:-1]:
        parent = parent[key]
    if replacement:
        (parent[keys[-1]],) = replacement
    else:
        del parent[keys[-1]]
    return content


def test_any_part_lost_or_of_another_type_is_refused(content):
    for keys in places(content):
        if keys == ("format_version",):  # which read_json checks
            continue
        with pytest.raises(InputError, match=r"convergence\.json is damaged"):
            findings_from(spoiled(content, keys, [[]]), PATH)
        try:
            findings = findings_from(spoiled(content, keys), PATH)
            evidence_tables(findings), verdicts_table(findings)
        except InputError as error:
            assert "is damaged" in str(error)
        else:
            # A table may go without a drift or a tail, and earlier releases wrote no large-scale errors.
            assert "drifts" in keys or "tails" in keys or keys == ("large_scale_errors",)


@pytest.mark.parametrize(
    ("key", "value"), [("n", "many"), ("dt_factor", float("inf")), ("wave_survival", 10**309)], ids=["n", "inf", "huge"]
)
def test_senseless_values_are_named(content, key, value):
    with pytest.raises(InputError, match=f"is damaged: its {key} is"):
        findings_from(spoiled(content, ("runs", "grid", 0, key), value), PATH)
