"""Finding which of a module's ports is on which of the analyzer's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from calplane.calibration.setup import SweepSettings
from calplane.errors import InputError, InstrumentError
from calplane.instruments.protocols import Analyzer, Module, ModuleInfo, State
from calplane.procedures.monitor import Monitor, Progress
from calplane.standards.sweep import Sweep

Orientation = Mapping[int, int]
"""The module's port on each analyzer port."""

_POINTS = 21
# Loss scales every change alike, so the test is a ratio: it holds until the change drowns in noise.
_CLEAR_RATIO = 5.0


def port_letter(module_port: int) -> str:
    return chr(ord("A") + module_port - 1)


def describe_orientation(orientation: Orientation) -> str:
    return ", ".join(f"{port_letter(theirs)} on port {ours}" for ours, theirs in sorted(orientation.items()))


def check_orientation(orientation: Orientation, module: ModuleInfo, ports: tuple[int, ...]) -> None:
    chosen = [orientation.get(port) for port in ports]
    if len(set(chosen)) != len(ports) or not set(chosen) <= set(module.ports):
        letters = ", ".join(map(port_letter, module.ports))
        raise InputError(f"Name a different port of {module.label} for each analyzer port. It has {letters}.")


def find_orientation(
    analyzer: Analyzer,
    module: Module,
    ports: tuple[int, ...],
    settings: SweepSettings,
    monitor: Monitor,
    one_path: bool = False,
) -> Orientation:
    """Switch each module port between two states in a short sweep, and see which analyzer port notices."""
    if len(module.info.ports) < len(ports):
        raise InputError(f"{module.info.label} has one port, so it cannot calibrate two. Calibrate one port at a time.")
    if len(module.info.ports) == 1:
        return {ports[0]: module.info.ports[0]}
    monitor.progress(Progress("Finding how the module is connected"))
    analyzer.configure(replace(settings, points=min(settings.points, _POINTS)))

    def sweep(state: State, swept: tuple[int, ...]) -> Sweep:
        module.select(state)
        monitor.wait(module.info.settling)
        return analyzer.sweep(swept)

    sources, changes = ports[:1] if one_path else ports, {}
    for theirs in module.info.ports:
        first, second, *_ = (state for state in module.info.states if state.ports == (theirs,))
        changes[theirs] = np.median(np.abs(sweep(first, sources).s - sweep(second, sources).s), axis=0).diagonal()
    found = {
        ours: _clear_winner({p: change[i] for p, change in changes.items()}, ours) for i, ours in enumerate(sources)
    }
    if one_path:
        thrus = [s for s in module.info.states if len(s.ports) == 2 and found[1] in s.ports and not s.check]
        levels = {sum(s.ports) - found[1]: float(np.median(np.abs(sweep(s, ports).s[:, 1, 0]))) for s in thrus}
        found[2] = _clear_winner(levels, 2)
    check_orientation(found, module.info, ports)
    return found


def _clear_winner(levels: Mapping[int, float], analyzer_port: int) -> int:
    ranked = sorted(levels, key=levels.__getitem__, reverse=True)
    if not ranked or (len(ranked) > 1 and levels[ranked[0]] <= _CLEAR_RATIO * levels[ranked[1]]):
        raise InstrumentError(
            f"The module cannot be seen on port {analyzer_port}. Connect it there. If it is behind much loss, "
            "raise the power or narrow the IF bandwidth, or choose the orientation by hand."
        )
    return ranked[0]
