"""Pages and figures, made from files alone."""
