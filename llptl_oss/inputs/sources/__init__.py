"""From any file or frame to a `Table`."""
