"""The methods that prove optima with SCIP."""
