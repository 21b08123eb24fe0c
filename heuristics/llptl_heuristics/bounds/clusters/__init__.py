"""Dual decomposition over clusters of zones, solved by message passing."""
