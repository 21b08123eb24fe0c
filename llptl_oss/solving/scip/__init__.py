"""What every method that uses SCIP shares."""
