"""A MICQP for the user, or another solver, to finish."""
