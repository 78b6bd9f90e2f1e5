"""The sections of the report on sweeps: the paper's figures and claims, and the ranking of balance models."""
