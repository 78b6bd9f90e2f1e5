"""sweep.json is checked by what it holds, and a bug in reading it is not taken for damage."""

import json
from pathlib import Path
from unittest import mock

import pytest
from helpers import ROOT, assert_refused, glsg_here

from glsg_mpi.storage.sweeps.folder import SweepFolder


@pytest.fixture
def content():
    Path("study").mkdir()
    return json.loads((ROOT / "tests/data/format-1-sweep.json").read_text())


def assert_all_refuse(text, cause):
    Path("study/sweep.json").write_text(text)
    for line in (["sweep", "--status", "-o"], ["resume"], ["report", "-o", "report"]):
        assert_refused(glsg_here(*line, "study"), cause)


@pytest.mark.parametrize("text", ["", "{", "[]", "3", "{}", "[" * 10**5], ids=lambda text: text[:3])
def test_what_is_not_our_json(content, text):
    assert_all_refuse(text, "cannot read study/sweep.json: it is damaged.")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shared": None}, "its shared is None"),
        ({"members": []}, "its members is []"),
        ({"members": {"a": 3}}, "its member 'a' is 3"),
    ],
)
def test_a_part_of_another_kind(content, change, cause):
    assert_all_refuse(json.dumps(content | change), f"sweep.json is damaged: {cause}.")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"eps": None}, "it lacks members, or their settings"),
        ({"eps": "1/8"}, "its eps is '1/8'"),
        ({"eps": -1}, "eps: must be greater than 0"),
        ({"tracers": ["q"]}, "its tracers is ['q']"),
        ({"any_lam": {}}, "its any_lam is {}"),
    ],
)
def test_a_members_value_of_another_kind(content, change, cause):
    (values,) = content["members"].values()
    values.update(change)
    assert_all_refuse(json.dumps(content), f"sweep.json is damaged: {cause}")


def test_a_name_that_leads_out_of_the_folder_is_no_member(content):
    ((name, values),) = content["members"].items()
    Path("study/sweep.json").write_text(json.dumps(content | {"members": {"../a": values, name: values}}))
    assert list(SweepFolder(Path("study")).members()) == [name]
    assert_all_refuse(json.dumps(content | {"members": {"../a": values}}), "it lacks members")


@pytest.mark.parametrize("where", ["sweeps.manifest.Config.build", "jsonfile.check_version"])
@pytest.mark.parametrize("bug", [TypeError, KeyError, ValueError])
def test_a_bug_comes_out_as_itself(content, where, bug):
    Path("study/sweep.json").write_text(json.dumps(content))
    with mock.patch(f"glsg_mpi.storage.{where}", side_effect=bug("ours")), pytest.raises(bug) as caught:
        SweepFolder(Path("study")).members()
    assert caught.type is bug
