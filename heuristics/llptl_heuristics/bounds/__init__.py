"""Proved upper bounds on profit. Clusters and cuts both build on prices."""
