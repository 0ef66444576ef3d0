import numpy as np
from scipy import integrate, optimize

from calplane.standards.covariance import propagate, radius_95
from support.synthetic import gaussian


def exact_radius(minor):
    def outside(radius):
        def ray(angle):
            return np.exp(-(radius**2) / 2 / (np.cos(angle) ** 2 + (minor * np.sin(angle)) ** 2))

        return integrate.quad(ray, 0, np.pi / 2)[0] * 2 / np.pi

    return optimize.brentq(lambda radius: outside(radius) - 0.05, 1, 3)


def test_radius_95_follows_the_exact_integral_for_any_tilted_ellipse():
    minors, turn = np.linspace(0, 1, 41), np.array([[0.8, -0.6], [0.6, 0.8]])
    covariance = np.array([1e-6 * turn @ np.diag([1, minor**2]) @ turn.T for minor in minors])
    np.testing.assert_allclose(radius_95(covariance), [1e-3 * exact_radius(minor) for minor in minors], rtol=0.0025)


def test_propagation_equals_the_covariance_of_transformed_samples():
    random = np.random.default_rng(1)
    samples, jacobian = random.normal(size=(50, 4)) @ random.normal(size=(4, 4)), gaussian(random, 3, 2)
    moved = (samples.view(complex) @ jacobian.T).view(float)
    np.testing.assert_allclose(propagate(jacobian[None], np.cov(samples.T)[None])[0], np.cov(moved.T))
