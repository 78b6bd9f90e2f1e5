"""Many runs: sweeps, their cases and folders, and convergence studies.

A sweep goes from the user's cases (cases.py) to a plan (plan.py) of named members (members.py), which groups of ranks
work through (sweep.py, worker.py). A convergence study (convergence/) is a sweep of its own cases, whose results are
then judged.
"""
