"""Benders cuts on each zone's share, for the methods that use SCIP."""
