"""The steps from a territory and assumptions to a `Problem`."""
