"""From files, frames and coordinates to a `Problem`."""
