"""How figures are drawn: the house style, panels of curves, maps and spectra."""
