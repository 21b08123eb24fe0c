"""A plan for lockers that fill up, and what each of them is worth."""
