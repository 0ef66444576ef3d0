"""Calibrating on a bench, from a module or from a mechanical kit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from calplane.arrays import Real
from calplane.calibration.assembly import check_coverage, check_has_thru, with_thru
from calplane.calibration.calibration import Calibration, solve_and_check
from calplane.calibration.one_port import check_three
from calplane.calibration.options import Options
from calplane.calibration.setup import Setup, SweepSettings
from calplane.errors import BadReadings, InputError, InstrumentError
from calplane.formats.journal_file import Run
from calplane.instruments.connection import Bench, BenchAddress, open_bench
from calplane.instruments.protocols import AnalyzerInfo, Module, ModuleInfo, State, Stimulus
from calplane.procedures.capture import Capture, Step, sweep_steps
from calplane.procedures.monitor import Connection, Monitor, Progress
from calplane.procedures.orientation import Orientation, check_orientation, describe_orientation, find_orientation
from calplane.standards.grid import within
from calplane.standards.kit import Kit
from calplane.standards.standard import Standard
from calplane.units import format_band

States = Mapping[tuple[str, tuple[int, ...]], State]


@dataclass(frozen=True)
class CalibrationPlan:
    address: BenchAddress
    settings: SweepSettings
    kit: Kit | None = None
    """A mechanical kit, a characterization of the module, or None for the data in the module's memory."""
    mechanical: bool = False
    options: Options = field(default_factory=Options)
    operator: str = ""
    orientation: Orientation | None = None
    """None finds it by measuring."""


def attached_module(bench: Bench) -> Module:
    if bench.module is None:
        raise InstrumentError(
            f"No calibration module was found on {bench.analyzer.info.model}. Plug one in, or use a mechanical kit."
        )
    return bench.module


def module_states(module: ModuleInfo, kit_ports: Mapping[int, int]) -> States:
    """The states that the analyzer can see, by name and analyzer ports."""
    analyzer_port = {theirs: ours for ours, theirs in kit_ports.items()}
    return {
        (state.name, tuple(sorted(analyzer_port[port] for port in state.ports))): state
        for state in module.states
        if all(port in analyzer_port for port in state.ports)
    }


def check_plan(plan: CalibrationPlan, module: ModuleInfo | None) -> None:
    """Refuse, before anything is swept, what is bound to fail or to mislead."""
    if plan.kit is None:
        if plan.mechanical or (module is not None and not module.has_stored_data):
            raise InputError("Choose the kit that defines the standards.")
    elif plan.mechanical:
        calibration_steps(plan.kit, plan.options, plan.settings.frequency, None)
    elif module is not None and plan.kit.serial and plan.kit.serial != module.serial:
        raise InputError(
            f"'{plan.kit.name}' describes the module {plan.kit.serial}, but {module.label} is connected. "
            "Choose a characterization of this module."
        )
    if module is not None and not plan.mechanical:
        bands = [standard.band for standard in plan.kit.standards] if plan.kit else [module.band or (0.0, math.inf)]
        band = min((low for low, _ in bands), default=0.0), max((high for _, high in bands), default=math.inf)
        if not within(np.array([plan.settings.start, plan.settings.stop]), *band).all():
            raise InputError(
                f"The module's states are defined from {format_band(*band)}, but the sweep runs from "
                f"{format_band(plan.settings.start, plan.settings.stop)}. Nothing is extrapolated: narrow the sweep."
            )


def calibration_steps(kit: Kit, options: Options, frequency: Real, states: States | None) -> list[Step]:
    """What to sweep, for a kit in the analyzer's port numbers. `states` is None for a mechanical kit."""
    steps: list[Step] = []
    for port in options.sources:
        standards = [s for s in kit.on((port,)) if states is None or (s.name, (port,)) in states]
        if states is not None and not standards and kit.on((port,)):
            raise InputError(
                f"The kit '{kit.name}' defines none of the module's states. "
                "Choose a characterization of the module, or use this one as a mechanical kit."
            )
        check_coverage(standards, frequency, port)
        check_three(options.three, options.method, [s.name for s in standards if s.covers(frequency).any()])
        if options.method == "wls" and (lacking := [s.name for s in standards if not s.has_uncertainty]):
            raise InputError(f"The method 'wls' needs uncertainties, and '{lacking[0]}' has none. Use 'auto' or 'ls'.")
        reflects = [
            Step(
                s.name, (port,), Connection("standard", s.name, (port,)) if states is None else states[s.name, (port,)]
            )
            for s in standards
            if s.covers(frequency).any()
        ]
        # The first standard is swept twice, untouched, which shows the noise of a reading.
        steps += [reflects[0], replace(reflects[0], position=None), *reflects[1:]]
    return steps + (_thru_steps(kit, options, frequency, states) if len(options.ports) == 2 else [])


def _thru_steps(kit: Kit, options: Options, frequency: Real, states: States | None) -> list[Step]:
    check_has_thru(kit, options)
    both = (1, 2)
    thrus = [s for s in with_thru(kit, options).on(both) if states is None or (s.name, both) in states]
    if not thrus:
        raise InputError(f"The module has no thru that '{kit.name}' defines. Calibrate one port at a time.")
    thru = next((s for s in thrus if s.covers(frequency).all()), thrus[0])
    if options.thru == "known":
        thru.define(frequency[[0, -1]])  # Refuses a band that it does not cover.
    steps = [
        Step(thru.name, both, Connection("standard", thru.name, both) if states is None else states[thru.name, both])
    ]
    if options.thru == "unknown":
        steps.append(Step("Switch terms", both, None, "switch terms"))
    if options.isolation:
        # Any reflect state opens the path between a module's ports; the last is its best match as a rule.
        apart = (
            Connection("isolation", "", both)
            if states is None
            else [s for (_, on), s in states.items() if on == (1,)][-1]
        )
        steps.append(Step("Isolation", both, apart, "isolation"))
    return steps


def _confidence_states(kit: Kit, options: Options, states: States | None) -> dict[Standard, State]:
    """They are two-ports, so only a full two-port calibration can correct them."""
    both, full = (1, 2), len(options.sources) == 2
    return {s: states[s.name, both] for s in kit.on(both, check=True) if full and states and (s.name, both) in states}


def check_analyzer(options: Options, analyzer: AnalyzerInfo) -> None:
    if max(options.ports) > analyzer.port_count:
        raise InputError(f"The {analyzer.model} has one port. Calibrate port 1.")
    if analyzer.one_path and options.sources != (1,):
        raise InputError(f"The {analyzer.model} drives only port 1. Calibrate port 1, or both ports as one path.")
    if options.thru == "unknown" and not analyzer.has_switch_terms:
        raise InputError(
            f"The {analyzer.model} cannot measure the switch terms that an unknown thru needs. Use a known thru."
        )


def wait_until_warm(module: Module, monitor: Monitor) -> list[str]:
    """Returns a warning for the record if the operator would not wait."""
    while not (warmth := module.warmth()).ready:
        temperature = "" if warmth.celsius is None else f" at {warmth.celsius:.1f} °C"
        monitor.progress(Progress(f"The module is warming up{temperature}"))
        if monitor.cold(warmth):
            return [f"The module was not warm yet{temperature}, and the operator went on anyway."]
        monitor.wait(0.25)
    return []


def compression_warnings(module: ModuleInfo | None, settings: SweepSettings) -> list[str]:
    if module is None or module.compression is None or settings.power <= module.compression:
        return []
    return [
        f"The source power, {settings.power:g} dBm, is above the module's compression level of "
        f"{module.compression:g} dBm, where its states differ from their data. "
        "Lower the power, unless loss before the module makes up for it."
    ]


def orient(bench: Bench, plan: CalibrationPlan, monitor: Monitor) -> Orientation:
    module, options = attached_module(bench), plan.options
    if plan.orientation is None:
        return find_orientation(bench.analyzer, module, options.ports, plan.settings, monitor, options.one_path)
    check_orientation(plan.orientation, module.info, options.ports)
    return {port: plan.orientation[port] for port in options.ports}


def calibrate(plan: CalibrationPlan, monitor: Monitor, capture: Capture | None = None) -> Calibration:
    """Sweep the standards and solve. Pass the `capture` of a failed run of this plan to keep what it had swept."""
    capture = capture or Capture()
    run, late_warnings = capture.run, list[str]()
    same_plan = run is not None and run.options == plan.options and plan.settings in (capture.asked, run.setup.settings)
    if run is None or not (same_plan and capture.complete):
        monitor.progress(Progress("Setting up the sweep"))
        with open_bench(plan.address, monitor.stop) as bench:
            run, stimulus, steps = _set_up(bench, plan, monitor)
            capture.run, capture.asked = run, plan.settings
            sweep_steps(bench, stimulus, steps, capture, monitor)
        late_warnings = bench.warnings
    warnings = (*run.setup.warnings, *late_warnings)
    setup = replace(
        run.setup, remarks=(*run.setup.remarks, *capture.notes, *filter(None, [capture.problem])), warnings=warnings
    )
    # A standard that was measured again keeps its place among the others.
    place = {standard.name: index for index, standard in enumerate(run.kit.standards)}
    readings = sorted(
        capture.readings(), key=lambda r: (len(r.ports), r.ports, place.get(r.name, len(run.kit.standards)))
    )
    try:
        calibration = solve_and_check(run.kit, readings, run.options, setup, independent=False)
    except BadReadings as error:
        names = error.names
        capture.discard_all(lambda key: key[1] in names if names else len(key[2]) == 2)
        raise
    monitor.check()
    return calibration


def _set_up(bench: Bench, plan: CalibrationPlan, monitor: Monitor) -> tuple[Run, Stimulus, list[Step]]:
    module, analyzer = None if plan.mechanical else attached_module(bench), bench.analyzer.info
    check_analyzer(plan.options, analyzer)
    check_plan(plan, module.info if module else None)
    warnings = wait_until_warm(module, monitor) if module else []
    orientation = orient(bench, plan, monitor) if module else {}
    stimulus = bench.analyzer.configure(plan.settings)
    setup = Setup(analyzer.identity, "", stimulus.settings, plan.operator, analyzer.simulated)
    kit, states, thru_name = plan.kit or attached_module(bench).stored_kit(), None, "thru"
    if module is not None:
        kit, states = kit.oriented(orientation), module_states(module.info, orientation)
        thru_name = next((s.name for s in states.values() if len(s.ports) == 2 and not s.check), thru_name)
        setup = replace(
            setup,
            module=module.info.label,
            remarks=(f"The module has {describe_orientation(orientation)}.",),
            warnings=(*warnings, *compression_warnings(module.info, stimulus.settings)),
            orientation=tuple(orientation.items()),
        )
    kit = with_thru(kit, plan.options, thru_name)
    steps = calibration_steps(kit, plan.options, stimulus.frequency, states)
    steps += [
        Step(standard.name, (1, 2), state) for standard, state in _confidence_states(kit, plan.options, states).items()
    ]
    return Run(plan.address.analyzer, plan.address.module, kit, plan.options, setup, len(steps), ""), stimulus, steps
