"""What the results mean: rankings, the paper's claims and what to trust. Numbers go in, and numbers come out."""
