"""Distances and travel times, from a long table, a matrix or a routing engine's reply."""
