import numpy as np
import pytest

from calplane.errors import InputError
from calplane.standards.covariance import standard_uncertainty
from calplane.standards.grid import same_grid
from calplane.standards.kit import Kit
from calplane.standards.standard import Standard
from calplane.standards.sweep import Sweep
from support.synthetic import FREQUENCY, delay, gaussian, network, one_port


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_renormalizing_agrees_with_scikit_rf(ports):
    s = 0.3 * gaussian(np.random.default_rng(ports), FREQUENCY.size, ports, ports)
    expected = network(FREQUENCY, s, 75)
    expected.renormalize(50)
    np.testing.assert_allclose(Sweep(FREQUENCY, s, 75.0).renormalized(50.0).s, expected.s, atol=1e-9)


def test_renormalizing_scales_the_uncertainty_by_the_slope():
    reflection = 0.9 * delay(FREQUENCY, 1e-10)
    moved = one_port(FREQUENCY, reflection, 0.01, z0=75.0).renormalized(50.0)
    slope = (1 - 0.2**2) / np.abs(1 + 0.2 * reflection) ** 2
    np.testing.assert_allclose(standard_uncertainty(moved.covariance)[:, 0], 0.01 * slope, rtol=1e-5)


def test_grids_within_one_ppm_are_the_same_unless_their_steps_are_that_fine():
    assert same_grid(FREQUENCY, FREQUENCY * (1 + 0.9e-6))
    assert not same_grid(FREQUENCY, FREQUENCY * (1 + 1.1e-6))
    narrow = 1e9 + 100.0 * np.arange(11)
    assert not same_grid(narrow, narrow + 100)


def test_a_standard_reaches_one_ppm_past_its_data_and_no_further():
    grid = np.linspace(1e9, 3e9, 21)
    standard = Standard("Short", one_port(grid, -delay(grid, 1e-9)))
    wanted = np.linspace(1e9, 3_000_000_128, 50)
    np.testing.assert_allclose(standard.define(wanted).s[:, 0, 0], -delay(wanted, 1e-9), atol=1e-5)
    with pytest.raises(InputError, match=r"'Short' is defined from 1 GHz to 3 GHz.*3\.001 GHz"):
        standard.define(np.array([1e9, 3.001e9]))


def test_a_ports_own_standard_hides_the_general_one():
    model = one_port(FREQUENCY, delay(FREQUENCY, 0))
    kit = Kit("Kit", (Standard("Open", model), Standard("open", model, ports=(2,))))
    assert [[standard.name for standard in kit.on((port,))] for port in (1, 2)] == [["Open"], ["open"]]
