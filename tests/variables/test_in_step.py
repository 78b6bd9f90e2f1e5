"""What must agree with the table: its page in the manual, and the choices of the parameter `fields`."""

import runpy

from helpers import ROOT

from glsg_mpi.parameters import constants
from glsg_mpi.variables.run_file import FIELDS


def test_the_page_of_variables_is_in_step(capsys):
    runpy.run_path(ROOT / "tools/generators/variables_page.py", run_name="__main__")
    assert capsys.readouterr().out == (ROOT / "docs/reference/variables.md").read_text("utf-8"), "run tools/generate"


def test_the_parameter_fields_chooses_among_the_tables_fields():
    assert tuple(variable.name for variable in FIELDS.variables) == constants.POSSIBLE_FIELDS
