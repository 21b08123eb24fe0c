"""Finding the likeliest parameters, and the mixture that predicts best."""
