"""Calibrating on a bench, from a module or from a mechanical kit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from calplane.arrays import Real
from calplane.calibration.assembly import check_coverage
from calplane.calibration.calibration import Calibration, Options, solve
from calplane.calibration.one_port import check_three
from calplane.calibration.setup import Setup, SweepSettings
from calplane.errors import InputError, InstrumentError
from calplane.instruments.connection import Bench, BenchAddress, open_bench
from calplane.instruments.protocols import Module, ModuleInfo, State
from calplane.procedures.capture import Capture, Step, sweep_steps
from calplane.procedures.monitor import Connection, Monitor, Progress
from calplane.standards.grid import within
from calplane.standards.kit import Kit
from calplane.units import format_band


@dataclass(frozen=True)
class CalibrationPlan:
    address: BenchAddress
    settings: SweepSettings
    kit: Kit | None = None
    """A mechanical kit, a characterization of the module, or None for the data in the module's memory."""
    mechanical: bool = False
    options: Options = field(default_factory=Options)
    operator: str = ""


def attached_module(bench: Bench) -> Module:
    if bench.module is None:
        raise InstrumentError(
            f"No calibration module was found on {bench.analyzer.info.model}. Plug one in, or use a mechanical kit."
        )
    return bench.module


def module_states(module: ModuleInfo, kit_ports: Mapping[int, int]) -> dict[tuple[str, tuple[int, ...]], State]:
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


def calibration_steps(
    kit: Kit, options: Options, frequency: Real, states: Mapping[tuple[str, tuple[int, ...]], State] | None
) -> list[Step]:
    """What to sweep, for a kit in the analyzer's port numbers. `states` is None for a mechanical kit."""
    steps: list[Step] = []
    for port in options.ports:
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
    return steps


def calibrate(plan: CalibrationPlan, monitor: Monitor, capture: Capture | None = None) -> Calibration:
    """Sweep the standards and solve. Pass the `capture` of a failed run to keep what it had swept."""
    monitor.progress(Progress("Setting up the sweep"))
    with open_bench(plan.address, monitor.stop) as bench:
        module = None if plan.mechanical else attached_module(bench)
        check_plan(plan, module.info if module else None)
        stimulus = bench.analyzer.configure(plan.settings)
        kit, states = plan.kit or attached_module(bench).stored_kit(), None
        if module is not None:
            kit_ports = {port: port for port in plan.options.ports}
            kit, states = kit.oriented(kit_ports), module_states(module.info, kit_ports)
        steps = calibration_steps(kit, plan.options, stimulus.frequency, states)
        readings = sweep_steps(bench, stimulus, steps, capture or Capture(), monitor)
        analyzer = bench.analyzer.info
    setup = Setup(
        analyzer.identity, module.info.label if module else "", stimulus.settings, plan.operator, analyzer.simulated
    )
    calibration = solve(kit, readings, plan.options, setup)
    monitor.check()
    return calibration
