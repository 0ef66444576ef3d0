import numpy as np
import pytest

from calplane_app.plots.readout import Readout, ellipse
from calplane_app.plots.smith_grid import reactance_arc, resistance_circle


def test_the_readout_recovers_the_impedance_that_made_the_reflection():
    rng = np.random.default_rng(1)
    for impedance in rng.uniform(1, 300, 200) + 1j * rng.uniform(-300, 300, 200):
        readout = Readout.of(1e9, (impedance - 75) / (impedance + 75), 75)
        above, below = abs(impedance + 75), abs(impedance - 75)
        assert readout.impedance == pytest.approx(impedance)
        assert readout.vswr == pytest.approx((above + below) / (above - below))
        assert 10 ** (readout.return_loss / 20) == pytest.approx(above / below)


@pytest.mark.parametrize(
    ("gamma", "texts"),
    [
        (0, ("0.0000 ∠ 0.0°", "50.00 + j0.00 Ω", "∞ dB", "1.000")),
        (1, ("1.0000 ∠ 0.0°", "∞ Ω", "0.00 dB", "∞")),
        (-1, ("1.0000 ∠ 180.0°", "0.000 + j0.000 Ω", "0.00 dB", "∞")),
        (2, ("2.0000 ∠ 0.0°", "−150.0 + j0.0 Ω", "−6.02 dB", "—")),
        (-0.5j, ("0.5000 ∠ −90.0°", "30.00 − j40.00 Ω", "6.02 dB", "3.000")),
        (0.99, ("0.9900 ∠ 0.0°", "9.950 + j0.000 kΩ", "0.09 dB", "199")),
        (np.nan, ("—",) * 4),
    ],
)
def test_texts(gamma, texts):
    at = Readout.of(2.5e9, np.complex128(gamma), 50)
    assert (at.gamma_text, at.impedance_text, at.return_loss_text, at.vswr_text) == texts
    assert at.frequency_text == "2.5 GHz"


def test_the_ellipse_lies_at_the_95_percent_distance():
    covariance = np.array([[4e-4, -1.5e-4], [-1.5e-4, 1e-4]])
    offsets = ellipse(0.3j, covariance) - 0.3j
    points = np.array([offsets.real, offsets.imag])
    assert np.sum(points * np.linalg.solve(covariance, points), axis=0) == pytest.approx(-2 * np.log(0.05), rel=3e-3)


@pytest.mark.parametrize("value", [0.2, 1.0, 5.0])
def test_the_grid_is_of_constant_resistance_and_reactance(value):
    circle = resistance_circle(value, 50)[1:-1]
    assert ((1 + circle) / (1 - circle)).real == pytest.approx(value)
    for reactance in (value, -value):
        arc = reactance_arc(reactance, 50)[1:]
        assert ((1 + arc) / (1 - arc)).imag == pytest.approx(reactance)
        assert abs(arc[-1]) == pytest.approx(1)
