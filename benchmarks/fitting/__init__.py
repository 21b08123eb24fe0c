"""How well the fit learns customers, on made-up and real choices."""
