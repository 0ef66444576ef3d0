"""Handing the accuracy of a reference calibration on to a module's states."""

from collections.abc import Collection, Sequence

import numpy as np

from calplane.calibration.calibration import Calibration
from calplane.calibration.correction import Corrector
from calplane.calibration.reading import Reading, scatter
from calplane.calibration.residuals import port_covariance
from calplane.errors import InputError
from calplane.standards.covariance import circular, flatten
from calplane.standards.kit import Kit, SharedError
from calplane.standards.standard import Standard
from calplane.standards.sweep import Sweep


def characterize(
    reference: Calibration, states: Sequence[Reading], name: str, serial: str, checks: Collection[str] = ()
) -> Kit:
    """A kit of the corrected states. Each state's repeats must have been switched afresh.

    `checks` names the states that are kept for verification.
    """
    if not states:
        raise InputError("There are no sweeps of the module's states to characterize.")
    standards = tuple(
        Standard(state.name, _definition(reference, state), state.ports, check=state.name in checks, serial=serial)
        for state in states
    )
    covariances = {port: port_covariance(reference, port) for port in reference.ports}
    shared = {port: SharedError(reference.frequency, c) for port, c in covariances.items() if c is not None}
    repeats = min(len(state.repeats) for state in states)
    sweeps = f"{repeats} sweep{'s' * (repeats > 1)}"
    description = [
        f"Characterized against '{reference.kit.name}' by {reference.method}, from {sweeps} of each state.",
        *reference.warnings,
    ]
    if len(shared) < len(covariances):
        description.append("The reference's uncertainty is unknown, and so is that of calibrations with this kit.")
    return Kit(
        name,
        standards,
        reference.kit.z0,
        " ".join(description),
        serial,
        reference.setup.time,
        shared,
        reference.simulated,
    )


def _definition(reference: Calibration, state: Reading) -> Sweep:
    corrector = Corrector(reference, state.frequency)
    repeats = np.stack([corrector.values(raw, state.ports) for raw in state.repeats])
    covariance = None
    if len(repeats) > 1:
        # In later use the state is switched afresh: one new scatter, plus the error of this mean.
        own = scatter(repeats) * np.sqrt(1 + 1 / len(repeats))
        covariance = circular(flatten(own.astype(complex)).real)
    return Sweep(state.frequency, repeats.mean(axis=0), reference.kit.z0, covariance)
