import numpy as np
import pytest

from calplane_app.plots.thinning import thin_curve, thin_locus

POINTS = 100_001
T = np.linspace(0, 1, POINTS)
PIXEL = 1 / 300


def noise(seed):
    return np.random.default_rng(seed).normal(size=POINTS)


def whole_chart(values):
    return thin_locus(values, -1.1 - 1.1j, 1.1 + 1.1j, PIXEL)


@pytest.mark.parametrize("frequency", [1e6 + T * 1e10, np.geomspace(1e6, 1e10, POINTS)])
def test_every_column_keeps_its_extremes(frequency):
    values = noise(0)
    x, y = thin_curve(frequency, values, 0, 2e10, 400)
    assert len(x) <= 804
    for column in range(0, 200, 7):
        full, thin = values[frequency // 5e7 == column], y[x // 5e7 == column]
        assert (thin.min(), thin.max()) == (full.min(), full.max())


def test_a_gap_stays_a_gap():
    x, y = thin_curve(T, np.where(abs(T - 0.5) < 0.1, np.nan, 1), 0, 1, 100)
    assert np.isnan(y[abs(x - 0.5) < 0.08]).all()
    assert (y[abs(x - 0.5) > 0.11] == 1).all()
    values = np.where(abs(T - 0.5) < 0.1, np.nan, T + 0j)
    kept = whole_chart(values)
    edges = np.flatnonzero(np.diff(np.isnan(values)))
    assert {*edges, *(edges + 1)} <= set(kept)
    assert len(kept) < 2000


@pytest.mark.parametrize(
    "values",
    [np.exp(-2j * np.pi * 200 * T - T), 0.9 - 1.6 / (1 + 1j * (T - 0.4321) * 4000)],
    ids=["long cable", "narrow resonance"],
)
def test_a_smooth_locus_stays_within_a_pixel(values):
    kept = whole_chart(values)
    start = np.minimum(np.searchsorted(kept, np.arange(POINTS), side="right") - 1, len(kept) - 2)
    origin, chord = values[kept[start]], np.diff(values[kept])[start]
    along = np.clip(((values - origin) / chord).real, 0, 1)
    assert np.abs(origin + along * chord - values).max() < PIXEL


def test_a_circle_keeps_at_most_twice_the_points_it_needs():
    # A chord across an angle a lies r·a²/8 off its arc, and steps are powers of two.
    needed = 2 * np.pi * 200 / np.sqrt(8 * 0.4 * PIXEL)
    assert needed < len(whole_chart(np.exp(-2j * np.pi * 200 * T))) < 2 * needed


def test_a_noisy_locus_is_small_and_keeps_its_outliers():
    values = 0.7 * np.exp(-9j * T) + 0.02 * (noise(1) + 1j * noise(2))
    values[54_321] = 0
    kept = whole_chart(values)
    assert len(kept) < 4000
    assert {54_321, values.real.argmax(), values.imag.argmin()} <= set(kept)


def test_zooming_in_on_a_locus_brings_every_point_back():
    values = T + 1e-5j * noise(3)
    assert set(range(50_000, 51_000)) <= set(thin_locus(values, 0.5 - 0.01j, 0.51 + 0.01j, 1e-5))
