"""A fit in words and charts."""
