import numpy as np
import skrf

from calplane.formats.calibration_file import save_calibration


def test_the_live_view_shows_the_corrected_device_and_saves_it(user, tmp_path):
    user.calibrate_with_defaults()
    frame, measure = user.see_device("Mismatch"), user.window.measure
    truth = user.model.virtual.truth.device("Mismatch", frame.sweep.frequency)
    assert frame.state == "exact" and np.abs(measure.view.smith.traces[0].values - truth[:, 0, 0]).max() < 0.01

    user.type(measure.marker, "100 MHz")
    measure.marker.returnPressed.emit()
    assert abs(float(measure.view.markers.item(0, 5).text()) - 2) < 0.02

    user.click(measure.run_button)
    user.wait(lambda: not user.model.instruments.busy)
    user.will_choose(tmp_path / "mismatch.s1p")
    user.click(measure.save_button)
    user.settle()
    saved = skrf.Network(str(tmp_path / "mismatch.s1p"))
    assert np.array_equal(saved.s, measure.picture.frame.sweep.s) and "Simulated" in saved.comments


def test_changing_the_span_and_back_keeps_the_calibration(user):
    calibration = user.calibrate_with_defaults()
    user.see_device("Antenna")
    measure = user.window.measure
    for stop, state in (("6 GHz", "interpolated"), ("20 GHz", "not valid"), ("18 GHz", "exact")):
        user.type(measure.sweep.stop, stop)
        user.wait(lambda state=state: measure.picture.frame.state == state)
        assert state in user.window.status.calibration.text()
        assert measure.status.text().startswith("Raw" if state == "not valid" else "Corrected")
    assert user.model.calibration is calibration


def test_loading_a_calibration_restores_its_sweep(user, tmp_path):
    calibration = user.calibrate_with_defaults()
    save_calibration(tmp_path / "x.cpcal", calibration)
    measure = user.go_to("measure")
    user.type(measure.sweep.points, "11")
    assert user.model.settings.points == 11
    user.window.open_file(tmp_path / "x.cpcal")
    user.settle()
    assert user.model.settings == calibration.setup.settings and measure.sweep.points.text() == "401"
