"""Offers and search under dominance pairs, where a sweep is not enough."""
