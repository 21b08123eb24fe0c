"""The paper's formulations: `micqp-d`, `micqp-a` and `cvx-d`."""
