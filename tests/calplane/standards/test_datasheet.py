import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calplane.errors import InputError
from calplane.formats.built_in import built_in_kits
from calplane.standards.datasheet import FigureError, figures, questions, read_figures, with_figures
from calplane.standards.polynomial import Load, Offset, Open, Short, Thru

FREQUENCY = np.linspace(1e9, 20e9, 191)
ODD = Offset(31.4159265358979e-12, 2.718281828459045e9, 49.992)


def test_keysight_figures_are_in_the_sheets_units():
    typed = {"C0": 49.433, "C1": -310.13, "C2": 23.168, "C3": -0.15966, "delay": 29.243, "loss": 2.2}
    assert with_figures(Open(), "keysight", typed) == Open(
        (49.433e-15, -310.13e-27, 23.168e-36, -0.15966e-45), offset=Offset(29.243e-12, 2.2e9)
    )
    typed = {"L0": 2.0765, "L1": -108.54, "L2": 2.1705, "L3": -0.01}
    assert with_figures(Short(), "keysight", typed).inductance == (2.0765e-12, -108.54e-24, 2.1705e-33, -0.01e-42)


@pytest.mark.parametrize(("model", "letter", "unit"), [(Open(), "C", 1e-15), (Short(), "L", 1e-12)])
def test_rs_coefficients_are_per_gigahertz(model, letter, unit):
    made = with_figures(model, "rs", {f"{letter}{n}": value for n, value in enumerate((5, -0.3, 0.02, 0.001))})
    f = FREQUENCY / 1e9
    stored = np.polynomial.polynomial.polyval(FREQUENCY, made.capacitance if letter == "C" else made.inductance)
    np.testing.assert_allclose(stored / unit, 5 - 0.3 * f + 0.02 * f**2 + 0.001 * f**3, rtol=1e-12)


def test_rs_loss_is_one_way_in_a_thru_and_the_round_trip_in_a_reflect():
    thru = with_figures(Thru(), "rs", {"delay": 30, "loss": 0.01}).at(FREQUENCY, 50).s[:, 1, 0]
    np.testing.assert_allclose(-20 * np.log10(abs(thru)), 0.01 * np.sqrt(FREQUENCY / 1e9), rtol=2e-3)
    # Referred to the line's own impedance, a short's reflection is the line's round trip alone.
    short = with_figures(Short(), "rs", {"delay": 30, "loss": 0.01})
    s11, s21 = short.offset.line(FREQUENCY, 50)
    assert abs(s11).max() < 2e-3
    np.testing.assert_allclose(-20 * np.log10(abs(s21**2)), 0.01 * np.sqrt(FREQUENCY / 1e9), rtol=2e-3)


@given(st.floats(1, 500), st.floats(0, 20), st.floats(20, 100), st.sampled_from([Open(), Short(), Load(), Thru()]))
def test_a_model_copied_through_the_other_style_responds_alike(delay, loss, impedance, blank):
    model = with_figures(blank, "keysight", {"delay": delay, "loss": loss, "impedance": impedance})
    copy = with_figures(blank, "rs", read_figures(model, "rs"))
    np.testing.assert_allclose(copy.at(FREQUENCY, 50).s, model.at(FREQUENCY, 50).s, atol=1e-11)


@pytest.mark.parametrize("style", ["keysight", "rs"])
def test_other_figures_are_not_rounded(style):
    model = Open((np.pi * 1e-14, np.e * 1e-25, 0, 0), offset=ODD)
    assert with_figures(model, style, {}) == model
    assert with_figures(model, style, {"C2": 1}).offset == ODD


def test_a_new_length_keeps_the_loss_as_its_style_shows_it():
    for style in ("keysight", "rs"):
        longer = with_figures(Thru(offset=ODD), style, {"delay": 77, "impedance": 51})
        assert read_figures(longer, style)["loss"] == pytest.approx(read_figures(Thru(offset=ODD), style)["loss"])


@pytest.mark.parametrize(
    ("style", "key", "value"),
    [("keysight", "loss", -1), ("keysight", "impedance", 0), ("rs", "resistance", -1), ("rs", "loss", 0.01)],
)
def test_an_impossible_figure_is_refused_by_its_key(style, key, value):
    with pytest.raises(FigureError) as caught:
        with_figures(Load(), style, {key: value})
    assert caught.value.key == key


def test_a_figure_may_be_typed_with_its_unit():
    by_key = {figure.key: figure for figure in figures(Load(), "keysight")}
    assert by_key["inductance"].parse("0.2 nH") == pytest.approx(200)
    assert (by_key["loss"].parse("2,2 GΩ/s"), by_key["delay"].parse("30ps")) == (2.2, 30)
    for text in ("", "3 mm", "nan", "1e200", "thirty"):
        with pytest.raises(InputError):
            by_key["delay"].parse(text)


def test_figures_in_the_wrong_unit_are_questioned():
    line = Open(offset=Offset(30e-12))
    assert "Did you mean 2.2?" in questions(with_figures(line, "keysight", {"loss": 2.2e9}), "keysight")["loss"]
    assert "Did you mean 49?" in questions(with_figures(line, "keysight", {"C0": 49e-15}), "keysight")["C0"]
    for style, key, value in (("rs", "loss", 2.2), ("keysight", "loss", 0.0033), ("rs", "C1", -310)):
        assert list(questions(with_figures(line, style, {key: value}), style)) == [key]
    assert "no effect" in questions(Open(offset=Offset(0, 2e9)), "keysight", ["loss"])["loss"]


def test_no_figure_of_a_real_kit_is_questioned():
    models = [standard.model for kit in built_in_kits() for standard in kit.standards]
    assert len(models) > 8
    assert not any(questions(model, style) for model in models for style in ("keysight", "rs"))
