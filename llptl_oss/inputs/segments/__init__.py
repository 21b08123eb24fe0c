"""The kinds of customer, and which zones have them."""
