"""From bytes and frames to a `Table`."""
