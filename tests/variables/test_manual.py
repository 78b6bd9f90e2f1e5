"""docs/variables.md comes from the table."""

import runpy

from helpers import ROOT


def test_the_page_of_variables_is_in_step(capsys):
    runpy.run_path(ROOT / "tools/generators/variables_page.py", run_name="__main__")
    assert capsys.readouterr().out == (ROOT / "docs/variables.md").read_text("utf-8"), "run tools/generate"
