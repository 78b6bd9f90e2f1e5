"""Print docs/reference/variables.md, from the table of variables."""

import textwrap

from glsg_mpi.parameters.dimensions import Dimension, raised
from glsg_mpi.parameters.shapes import MAX_TRACERS
from glsg_mpi.variables.balance_file import BALANCE, IN_LAYERS, OF_THE_GIVEN_FLOW, UNCERTAINTY
from glsg_mpi.variables.currents_file import CURRENTS
from glsg_mpi.variables.run_file import RUN, tracer_variables
from glsg_mpi.variables.variable import Mirror, Variable, VariableTable

INTRODUCTION = """\
# Variables

<!-- tools/generate writes this page, from glsg_mpi/variables/. Change that instead. -->

This page lists every variable that glsg's files can hold, so that you can find the one you need and know its unit.
[Output files](output-files.md) describes the files themselves. In the names, `sw` is shallow water, `balance` is the
balance model, and `transformed` is the balance model after the transformation T to shallow-water variables. `q` is the
potential vorticity, `delta` the divergence, `gamma` the ageostrophic vorticity and `h` the depth. The
[glossary](glossary.md) has the other symbols.

A run file is in [model units](../explanation/equations.md#units).
The column "Model unit" gives each variable's, in terms of the
length L, the speed U, the mean depth H and the size f of the Coriolis parameter; c stands for the unit of a tracer. For
a run that started from physical units, multiply by it to get a value in the SI unit. With f < 0 such a run holds the
mirror image in x of the flow. The column "In a mirror" says which variables change sign in a mirror, and is empty for
those that never do. `open_results(path, physical="all")` does both for you.

A balance file is in the units of its input, and is not mirrored. Its variables have the dimension `time` first if all
records were asked for, and then `balance` if there are several methods. One of the whole sphere has the two parts,
the measures and the terrain of any other, and some variables of its own. It has `balance` first, and then its input's
own dimensions, so y and x stand for that input's latitude and longitude."""

SYMBOLS = {"k0": "k0", "depth": "H", "speed": "U", "coriolis": "f", "length": "L", "tracer": "c"}
# The first tracer stands for all.
LEFT_OUT = {variable.name for number in range(1, MAX_TRACERS) for variable in tracer_variables(number)}


def model_unit(dimension: Dimension) -> str:
    """As in U L⁻¹."""
    above = []
    below = []
    for scale, symbol in SYMBOLS.items():
        power = getattr(dimension, scale)
        factor = raised(symbol, power)
        if power > 0:
            above.append(factor)
        elif power < 0:
            below.append(factor)
    return " ".join(above + below) or "1"


def row(variable: Variable) -> str:
    own_unit = variable.attrs.get("units")  # of a variable that is never in model units
    si_unit = own_unit or variable.dimension.si_units
    if variable.dimension.tracer:
        tracer_unit = model_unit(Dimension(tracer=variable.dimension.tracer))
        si_unit = tracer_unit if si_unit == "1" else f"{si_unit} {tracer_unit}"
    cells = [
        f"`{variable.name}`",
        ", ".join(variable.dims),
        variable.description.replace("|", "\\|"),
        own_unit or model_unit(variable.dimension),
        si_unit,
        "" if variable.mirror is Mirror.SCALAR else variable.mirror.value,
    ]
    return f"| {' | '.join(cells)} |"


def print_table(title: str, table: VariableTable) -> None:
    print(f"\n## {title}")
    for section in table.sections:
        print(f"\n### {section.title}\n\n{textwrap.fill(section.note, 120)}\n")
        print("| Name | Dimensions | Description | Model unit | SI unit | In a mirror |\n|---|---|---|---|---|---|")
        for variable in section.variables:
            if variable.name not in LEFT_OUT:
                print(row(variable))


if __name__ == "__main__":
    print(INTRODUCTION)
    print_table("Run files", RUN)
    print_table("Balance files", VariableTable(*BALANCE.sections, IN_LAYERS))
    print_table("Balance files of the whole sphere", VariableTable(*OF_THE_GIVEN_FLOW.sections, UNCERTAINTY))
    print_table("Currents files", CURRENTS)
