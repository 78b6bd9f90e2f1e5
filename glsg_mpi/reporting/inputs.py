"""Reads the members of a sweep, and says where they stand."""

from pathlib import Path
from typing import NamedTuple

from ..analysis.scans import Finished, in_common_units
from ..analysis.studies import Member
from ..errors import InputError, damaged
from ..storage.results import read_results
from ..storage.sweeps.folder import SweepFolder
from ..storage.sweeps.manifest import Values
from ..storage.sweeps.status import MemberStatus
from ..storage.sweeps.summary import member_cells, member_columns, tally_text
from .notation import count_text
from .page import Page
from .text_blocks import Table

_HOW_TO_FINISH = (
    "To finish the runs that are stopped or pending, give glsg resume this folder. To try the failed ones again, "
    "repeat the sweep's command with --retry-failed."
)


class ListedMember(NamedTuple):
    """A member that sweep.json lists, and where it stands. One that is pending or has failed has no run."""

    member: Member
    status: MemberStatus


def read_members(path: Path) -> list[ListedMember]:
    """Read the sweep in the folder `path`. A member whose file cannot be read counts as failed."""
    folder = SweepFolder(path)
    return [_read_member(folder, name, values) for name, values in folder.members().items()]


def _read_member(folder: SweepFolder, name: str, values: Values) -> ListedMember:
    try:
        status = folder.status_of(name, probe=True)
    except OSError as error:
        raise damaged(folder.path, error) from error
    run = None
    if status.state not in ("pending", "failed"):
        try:
            run = read_results(folder.run_file(name), "run")
        except InputError as error:
            status = MemberStatus("failed", str(error))
    return ListedMember(Member(values, run), status)


def describe_members(page: Page, members: list[ListedMember]) -> None:
    """Count the members by their status, and list those that are not complete."""
    tally = tally_text(status.state for _member, status in members)
    page.add_paragraph(f"This folder holds {count_text(len(members), 'run')}: {tally}.")

    columns = member_columns([member.values for member, _status in members])
    rows = [
        [*member_cells(member.values, columns), status.state, status.reason]
        for member, status in members
        if status.state != "complete"
    ]
    if rows:
        page.add_table(Table("Runs that are not complete", [*columns, "status", "reason"], rows, _HOW_TO_FINISH))


def finished_members(members: list[ListedMember]) -> list[Finished]:
    """Those that are complete, in SI units if they all have scales."""
    complete = [member for member, status in members if status.state == "complete"]
    return in_common_units([Finished(member.values, member.run) for member in complete if member.run])
