"""JSON, as web services reply with it."""
