"""Reading what an earlier command wrote."""
