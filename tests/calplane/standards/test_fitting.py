from dataclasses import replace

import numpy as np
import pytest

from calplane.errors import InputError
from calplane.formats.sweeps import read_sweep
from calplane.standards.fitting import fit_polynomial
from calplane.standards.kit import Kit
from calplane.standards.polynomial import Load, Offset, Open, Short, Thru
from calplane.standards.standard import BandValue, Standard
from calplane.standards.sweep import Sweep

FREQUENCY = np.linspace(0, 18e9, 181)
OPEN = Open((49e-15, -310e-27, 23e-36, -0.16e-45), offset=Offset(29e-12, 2.2e9))
SHORT = Short((2e-12, -108e-24, 2.2e-33, -0.01e-42), offset=Offset(900e-12, 2.4e9))
THRU = Thru(offset=Offset(410e-12, 3e9, 48))


@pytest.mark.parametrize("first", [0, 120])
@pytest.mark.parametrize("model", [OPEN, SHORT, THRU, Load(55, 0.1e-9, 20e-15, offset=Offset(30e-12, 2e9))])
def test_finds_the_kind_and_the_response_between_the_points(model, first):
    grid = FREQUENCY[first:]
    (band,) = fit_polynomial(model.at(grid, 50)).bands
    between = grid[1:] - 50e6
    assert type(band.model) is type(model)
    assert abs(band.model.at(between, 50).s - model.at(between, 50).s).max() < 1e-4


@pytest.mark.parametrize("model", [THRU, Thru(offset=Offset(-20e-12)), SHORT])
def test_recovers_the_offset_from_noisy_75_ohm_data(model):
    model = replace(model, offset=replace(model.offset, impedance=75))
    clean = model.at(np.linspace(1e6, 18e9, 10_001), 75)
    fit = fit_polynomial(replace(clean, s=clean.s + np.random.default_rng(1).normal(0, 1e-4, clean.s.shape)))
    assert fit.bands[0].model.offset.delay == pytest.approx(model.offset.delay, abs=1e-12)
    assert fit.bands[0].model.offset.loss == pytest.approx(model.offset.loss, abs=5e7)
    assert abs(fit.fitted - clean.s).max() < 5e-5


@pytest.mark.parametrize("model", [Open(), Short(), Load(), Thru()])
def test_an_ideal_standard_comes_back_with_no_dust(model):
    assert fit_polynomial(model.at(FREQUENCY, 50)).bands[0].model == model


@pytest.mark.parametrize(
    ("name", "kind", "bound"),
    [("open", Open, 0.01), ("short", Short, 0.005), ("match", Load, 0.025), ("Thru", Thru, 0.02)],
)
def test_real_coaxial_definitions(data, name, kind, bound):
    sweep = read_sweep(next((data / "coax-292-solr-tugraz" / "definitions").glob(f"{name}*")))
    one, three = fit_polynomial(sweep), fit_polynomial(sweep, edges=[29e9, 14.5e9])
    assert isinstance(one.bands[0].model, kind)
    assert one.bands[0].worst < bound
    assert three.error.mean() < one.error.mean()
    np.testing.assert_array_equal(three.error, abs(three.fitted - sweep.s).max(axis=(1, 2)))
    assert max(band.worst for band in three.bands) == three.error.max()


def test_a_real_module_state_is_no_polynomial_and_bands_help(data):
    sweep = read_sweep(data / "nist-mems-ecal-offset-shorts" / "ecal-characterization" / "port1_open_tier2.s1p")
    sweep = sweep.at_points((sweep.frequency >= 1e9) & (sweep.frequency <= 10e9))
    one, three = fit_polynomial(sweep), fit_polynomial(sweep, edges=[4e9, 7e9])
    assert one.error.max() > 0.05
    assert three.error.mean() < one.error.mean()


def test_fitted_standards_keep_the_original_s_band_and_add_the_fitting_error():
    clean = OPEN.at(FREQUENCY, 50)
    sweep = replace(clean, s=clean.s + 0.01 * np.exp(-2j * np.pi * FREQUENCY * 1e-9)[:, None, None])
    original = Standard("open", sweep, (2,), stop=12e9, stated_uncertainty=(BandValue(18e9, 0.002),), sex="plug")
    fit = fit_polynomial(sweep, "open", [6e9, 13e9])
    low, high = Kit("fitted", fit.standards(original)).standards
    assert (low.band, high.band, high.ports, high.sex) == ((0, 6e9), (6e9, 12e9), (2,), "plug")
    assert 0.007 < low.stated_uncertainty[0].value < 0.012
    assert not fit.standards(Standard("open", sweep))[0].has_uncertainty


@pytest.mark.parametrize(
    ("kind", "edges", "message"),
    [("thru", [], "1-port data"), ("auto", [20e9], "not inside"), ("auto", [0.15e9], "needs 4 points")],
)
def test_refusals(kind, edges, message):
    with pytest.raises(InputError, match=message):
        fit_polynomial(Sweep(FREQUENCY, OPEN.at(FREQUENCY, 50).s), kind, edges)
