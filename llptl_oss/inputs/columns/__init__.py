"""What a column holds, by its header, and its cells as numbers, ids, dates or points."""
