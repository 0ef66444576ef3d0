import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0, DistributedCircuit

from calplane.standards.polynomial import Load, Offset, Open, Short, Thru

FREQUENCY = np.geomspace(1e3, 50e9, 301)
GRID = skrf.Frequency.from_f(FREQUENCY, unit="Hz")
OFFSETS = [
    Offset(),
    Offset(29e-12, 2.2e9),
    Offset(46e-12, 1.1e9, 49.992),
    Offset(310e-12, 12e9, 37),
    Offset(9e-11, 0, 75),
]
C, L = (49e-15, -310e-27, 23e-36, -0.16e-45), (2e-12, -108e-24, 2.2e-33, -0.01e-42)


def cubic(coefficients):
    return sum(value * FREQUENCY**power for power, value in enumerate(coefficients))


def skrf_line(offset, z0):
    resistance, omega = offset.loss * np.sqrt(FREQUENCY / 1e9), 2 * np.pi * FREQUENCY
    gamma = 1j * omega + (1 + 1j) * resistance / (2 * offset.impedance)
    impedance = offset.impedance + (1 - 1j) * resistance / (2 * omega)
    line = DefinedGammaZ0(GRID, z0=impedance, gamma=gamma).line(offset.delay, "m", s_def="traveling")
    # Joining it to ports is exact, whereas renormalizing passes through a Z matrix that a short line makes singular.
    port = DefinedGammaZ0(GRID, z0=z0).thru(s_def="traveling")
    return port**line**port


def resistor(m):
    return m.resistor(51.2) ** m.short()


TERMINATIONS = {
    "open": (lambda o: Open(C, offset=o), lambda m: m.shunt_capacitor(cubic(C)) ** m.open()),
    "short": (lambda o: Short(L, offset=o), lambda m: m.inductor(cubic(L)) ** m.short()),
    "load, C first": (
        lambda o: Load(51.2, 0.2e-9, 100e-15, True, offset=o),
        lambda m: m.shunt_capacitor(100e-15) ** m.inductor(0.2e-9) ** resistor(m),
    ),
    "load, L first": (
        lambda o: Load(51.2, 0.2e-9, 100e-15, False, offset=o),
        lambda m: m.inductor(0.2e-9) ** m.shunt_capacitor(100e-15) ** resistor(m),
    ),
    "thru": (lambda o: Thru(offset=o), lambda m: m.thru()),
}


@pytest.mark.parametrize("z0", [50, 75])
@pytest.mark.parametrize("offset", OFFSETS)
@pytest.mark.parametrize("kind", TERMINATIONS)
def test_agrees_with_a_scikit_rf_line_and_termination(kind, offset, z0):
    ours, theirs = TERMINATIONS[kind]
    expected = skrf_line(offset, z0) ** theirs(DefinedGammaZ0(GRID, z0=z0))
    assert abs(ours(offset).at(FREQUENCY, z0).s - expected.s).max() < 1e-9


def test_the_line_is_the_low_loss_form_of_a_distributed_line_with_skin_effect():
    offset = Offset(46e-12, 1.1e9, 45)
    resistance = offset.loss * offset.delay * np.sqrt(FREQUENCY / 1e9)
    inductance = offset.delay * offset.impedance + resistance / (2 * np.pi * FREQUENCY)
    line = DistributedCircuit(GRID, z0_port=50, R=resistance, L=inductance, C=offset.delay / offset.impedance, G=0)
    assert abs(Thru(offset=offset).at(FREQUENCY, 50).s - line.line(1, "m").s).max() < 5e-6


@pytest.mark.parametrize("offset", OFFSETS)
def test_at_dc_the_line_is_a_series_resistance(offset):
    r = offset.loss**2 * offset.delay / (4e9 * np.pi * offset.impedance)  # The limit of Zc·γl.
    load = (r + 1.2) / (r + 101.2)
    expected = [1, (r - 50) / (r + 50), load, load, np.array([[r, 100], [100, r]]) / (r + 100)]
    for (model, _), s in zip(TERMINATIONS.values(), expected, strict=True):
        assert abs(model(offset).at(np.array([0.0, 1e9]), 50).s[0] - s).max() < 1e-9


def test_an_open_behind_100_ps_turns_72_degrees_at_1_ghz():
    s = Open(offset=Offset(100e-12)).at(np.array([1e9]), 50).s
    assert s.item() == pytest.approx(np.exp(-1j * np.radians(72)), abs=1e-12)
