"""Many runs: sweeps, their cases and folders, and convergence studies.

A sweep goes from the user's cases (cases.py) to a plan (plan.py) of named members (members.py), which groups of ranks
work through (sweep.py, worker.py). A convergence study (converge.py) is a sweep of its own cases (refinements.py),
whose results are then read (findings.py) and judged (verdicts.py).
"""
