"""The weight of each standard's row: the inverse of the row's standard deviation."""

import numpy as np

from calplane.arrays import Complex, Real, power
from calplane.calibration.least_squares import Rows, in_blocks
from calplane.calibration.problem import OnePortProblem

UNCERTAINTY_FLOOR = 1e-6
"""Keeps a stated zero from becoming an infinite weight."""


def weighted_rows(problem: OnePortProblem, part: slice = slice(None)) -> tuple[Rows, Real]:
    """Solve with ε = 1/u, then again with ε = 1/sqrt(|Er/k|²·u² + |k|²·σ²), where k = 1 − Es·G."""
    defined, measured, valid = problem.defined[:, part], problem.measured[:, part], problem.valid[:, part]
    uncertainty = np.fmax(problem.uncertainty[:, part], UNCERTAINTY_FLOOR)
    first = Rows(defined, measured, valid / uncertainty)
    k_squared = power(1 - first.source_match * defined)
    variance = power(first.tracking) / k_squared * uncertainty**2 + k_squared * problem.noise[:, part] ** 2
    weights = valid / np.sqrt(variance)
    return Rows(defined, measured, weights), weights


def solve_weighted(problem: OnePortProblem) -> tuple[list[Complex], Real]:
    """The three terms, and the weights that gave them."""

    def work(part: slice) -> tuple[Complex, Complex, Complex, Real]:
        rows, weights = weighted_rows(problem, part)
        return *rows.terms, weights

    *terms, weights = in_blocks(work, problem.defined.shape)
    return terms, weights


def solve_with(problem: OnePortProblem, weights: Real) -> list[Complex]:
    """The three terms for given weights."""
    return in_blocks(
        lambda part: Rows(problem.defined[:, part], problem.measured[:, part], weights[:, part]).terms,
        problem.defined.shape,
    )
