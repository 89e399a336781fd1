"""What a problem, an objective, a run and a result are, and the solvers behind them."""
