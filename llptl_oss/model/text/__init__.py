"""Plans and results in words, for a terminal, a notebook and the report."""
