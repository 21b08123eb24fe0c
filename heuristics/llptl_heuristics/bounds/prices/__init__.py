"""Lagrangian relaxation: zones pay a price for each site that they use."""
