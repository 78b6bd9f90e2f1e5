"""What each stored variable is, and the frame between a user's units and the model's.

The table of variables is `RUN` in `run_file.py`, `BALANCE` in `balance_file.py` and `CURRENTS` in `currents_file.py`.
Files, `open_results`, the labels of figures and the manual all take their facts from it, so no code needs to take a
variable's name apart.
"""
