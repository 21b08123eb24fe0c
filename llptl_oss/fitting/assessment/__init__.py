"""How sure the estimates are, and whether the model fits."""
