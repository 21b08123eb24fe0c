"""The tables of zones, sites and rivals."""
