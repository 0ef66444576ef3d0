"""The mathematics: solvers, error terms, correction and residual errors."""
