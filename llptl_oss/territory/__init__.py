"""From a `Territory` and `Assumptions` to a `Problem`."""
