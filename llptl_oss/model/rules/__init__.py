"""Planning rules as rows, and in words. No other code knows what a row stands for."""
