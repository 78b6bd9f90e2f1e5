"""Pages and figures, made from our files or from timings. Nothing here runs a model."""
