"""Estimating how customers choose, from their orders."""
