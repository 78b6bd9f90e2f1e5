"""The flow, the waves, the shallow-water operators, and the GLSG inversion and T. Nothing here has a clock."""
