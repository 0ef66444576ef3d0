"""Commands that drive an analyzer."""

from typing import Annotated

import typer

from calplane.procedures import calibrate as procedure
from calplane_app.cli import bench_access as bench
from calplane_app.cli import options
from calplane_app.cli.results import finish_calibration


def calibrate(
    analyzer: bench.Analyzer,
    out: options.NewCalibration,
    module: bench.ModuleName = "",
    kit: options.KitSource = None,
    mechanical: Annotated[
        bool, typer.Option("--mechanical", help="--kit is a mechanical kit: ask for each connection.")
    ] = False,
    method: options.MethodName = "auto",
    three: options.Three = None,
    ports: options.Ports = "1",
    thru: options.Thru = "known",
    thru_delay: options.ThruDelay = None,
    isolation: Annotated[bool, typer.Option("--isolation", help="Measure the leakage between the ports too.")] = False,
    one_path: options.OnePath = False,
    orientation: options.Orientation = "auto",
    start: options.Start = None,
    stop: options.Stop = None,
    points: bench.Points = 401,
    if_bandwidth: bench.IfBandwidth = "1kHz",
    power: bench.Power = -15.0,
    averages: bench.Averages = 1,
    wait: bench.Wait = True,
    fault: bench.Fault = None,
    operator: options.Operator = "",
    as_json: options.AsJson = False,
) -> None:
    """Calibrate an analyzer from a module or a kit.

    Without --kit, the module's newest characterization is used, else the data in its memory.
    The band defaults to all that the analyzer and the module cover.

    \b
    Examples:
      calplane calibrate --analyzer virtual -o try.cpcal
      calplane calibrate --analyzer TCPIP::vna::5025::SOCKET --stop 8GHz -o port1.cpcal
    """
    options.check_output(out, ".cpcal")
    chosen = options.solve_options(method, ports, three, thru, thru_delay, one_path, isolation)
    turned = options.parse_orientation(orientation, chosen.ports)
    with bench.bench_access(analyzer, module, wait, fault) as access:
        definitions = access.kit(kit) if kit else None if mechanical else access.module_kit()
        settings = access.settings(start, stop, points, if_bandwidth, power, averages)
        plan = procedure.CalibrationPlan(
            access.survey.address, settings, definitions, mechanical, chosen, operator, turned
        )
        calibration = procedure.calibrate(plan, access.monitor)
    finish_calibration(calibration, out, as_json)
