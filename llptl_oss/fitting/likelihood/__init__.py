"""How likely a log of orders is, under given parameters."""
