"""Local search and simulated annealing over the open sites."""
