"""L1's lead over other values of λ on each grid, as the tables of docs/explanation/results.md.

    python tools/trials/lead.py L1_FOLDER OTHER_FOLDER...

Each folder holds a convergence study with the same grids. The bar of a lead is the sum of those of its two errors.
"""

import sys
from pathlib import Path

from glsg_mpi.ensemble.convergence.findings import read_findings


def judged_errors(folder):
    findings = read_findings(Path(folder, "convergence.json"))
    return findings.errors | findings.large_scale_errors


def print_row(label, values, relative_bar, *, converged):
    limit = f"{values[-1]:.4g} ± {relative_bar * values[-1]:.1g}" if converged else "not converged"
    print(f"| {label} | {' | '.join(f'{value:.4g}' for value in values)} | {limit} |")


l1_folder, *other_folders = sys.argv[1:]
for name, l1 in judged_errors(l1_folder).items():
    l1_values = l1.effects["plain"].values
    print_row(f"{name}, {l1_folder}", l1_values, l1.error_bar, converged=l1.converged)
    for folder in other_folders:
        other = judged_errors(folder)[name]
        leads = [theirs / ours for theirs, ours in zip(other.effects["plain"].values, l1_values, strict=True)]
        bar = l1.error_bar + other.error_bar
        print_row(f"its lead over {folder}", leads, bar, converged=l1.converged and other.converged)
