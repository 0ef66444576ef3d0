"""The covariance of what one port's solve leaves in a corrected result, δ + τ·G + μ·G²."""

import numpy as np

from calplane.arrays import Real, power
from calplane.calibration.least_squares import Rows, in_blocks
from calplane.calibration.problem import OnePortProblem
from calplane.standards.covariance import propagate
from calplane.standards.grid import smooth


def pooled_uncertainty(problem: OnePortProblem) -> Real | None:
    """One u for all standards at each point, from how well they agree. None where there is no spare standard."""
    spare = problem.valid.sum(axis=0) - 3
    if (spare < 1).any():
        return None

    def work(part: slice) -> tuple[Real]:
        rows = Rows(problem.defined[:, part], problem.measured[:, part], problem.valid[:, part].astype(float))
        return (power(rows.residuals() / rows.row_gain()).sum(axis=0),)

    variance = np.nan_to_num(in_blocks(work, problem.defined.shape)[0]) / (2 * spare)
    return np.asarray(np.sqrt(np.maximum(smooth(variance, 0.05, least=5), 0)))


def own_covariance(problem: OnePortProblem, weights: Real) -> Real | None:
    """(points, 6, 6) of δ, τ, μ from the standards' own errors and the reading noise; None where they are unknown."""
    unstated = np.isnan(problem.uncertainty)
    pooled: Real | None = np.zeros(problem.frequency.size)
    if (unstated & (weights > 0)).any():
        pooled = pooled_uncertainty(problem)
    if pooled is None:
        return None
    estimate = pooled

    def work(part: slice) -> tuple[Real]:
        rows = Rows(problem.defined[:, part], problem.measured[:, part], weights[:, part])
        influence = rows.influence()
        # Noise σ on a reading acts like an error of σ·|k²/Er| in its definition. An estimate holds the noise already.
        noise = problem.noise[:, part] ** 2 * power(rows.tracking / rows.row_gain() ** 2)
        variance = np.where(unstated[:, part], estimate[part] ** 2, problem.uncertainty[:, part] ** 2 + noise)
        total = np.zeros((variance.shape[1], 6, 6))
        for row in range(len(problem.names)):
            covariance = variance[row, :, None, None] * np.eye(2)
            if problem.covariance is not None:
                given = problem.covariance[row, part] + noise[row, :, None, None] * np.eye(2)
                covariance = np.where(unstated[row, part, None, None], covariance, given)
            total += propagate(influence[:, row].T[:, :, None], covariance)
        return (total.transpose(1, 2, 0),)

    return np.ascontiguousarray(in_blocks(work, problem.defined.shape)[0].transpose(2, 0, 1))
