"""A calibration: a kit, its raw readings and the settings, together with the terms solved from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from calplane.arrays import Complex, Mask, Real
from calplane.calibration.assembly import measured_thru, port_problem, rough_delay, thru_problem
from calplane.calibration.check import DEFAULT_LIMITS, Check, Limits
from calplane.calibration.diagnosis import describe_agreement
from calplane.calibration.one_port import OnePortSolution, solve_port
from calplane.calibration.options import Options
from calplane.calibration.port_uncertainty import covariance_between
from calplane.calibration.reading import Reading, common_grid, typical_noise, unlike_repeats
from calplane.calibration.regridding import definition_warnings
from calplane.calibration.setup import Setup
from calplane.calibration.terms import OnePortTerms
from calplane.calibration.two_port import TwoPortSolution, solve_thru
from calplane.calibration.two_port_terms import TwoPortTerms
from calplane.errors import InputError
from calplane.standards.grid import describe_bands, nearest_points, within
from calplane.standards.interpolation import interpolate_linear
from calplane.standards.kit import Kit
from calplane.standards.standard import Standard
from calplane.standards.sweep import Sweep
from calplane.units import format_band, quoted

GridState = Literal["exact", "interpolated", "not valid"]
_WIDEST_GAP = 2


@dataclass(frozen=True, eq=False)
class Calibration:
    kit: Kit
    """In the analyzer's port numbers."""
    readings: tuple[Reading, ...] = field(repr=False)
    options: Options
    setup: Setup
    solutions: Mapping[int, OnePortSolution] = field(repr=False)
    """By source port."""
    two_port: TwoPortSolution | None = field(repr=False)
    warnings: tuple[str, ...]
    """What may make the result wrong."""
    notes: tuple[str, ...]
    """What was assumed or chosen."""
    checks: tuple[Check, ...] = field(default=(), repr=False)
    limits: Limits = DEFAULT_LIMITS

    def checked(self, check: Check) -> "Calibration":
        """With one more check. An earlier one of the same device on the same ports gives way."""
        same = (check.standard.name, check.reading.ports)
        return replace(self, checks=(*(c for c in self.checks if (c.standard.name, c.reading.ports) != same), check))

    @property
    def excluded(self) -> tuple[tuple[int, str], ...]:
        """Port and name of each standard that was left out."""
        return tuple((port, name) for port, solution in self.solutions.items() for name in solution.excluded)

    @cached_property
    def noise(self) -> Real | None:
        """σ of one raw sweep at each point; None where no standard was swept twice."""
        typical = typical_noise(self.readings)
        return None if typical is None else interpolate_linear(self.readings[0].frequency, typical, self.frequency)

    @property
    def ports(self) -> tuple[int, ...]:
        return self.options.ports

    @property
    def terms(self) -> OnePortTerms | TwoPortTerms:
        return self.two_port or self.solutions[self.ports[0]]

    @property
    def thru(self) -> Standard | None:
        return measured_thru(self.kit, self.readings, self.options)[0] if self.two_port else None

    @cached_property
    def between_ports(self) -> Real | None:
        """(points, 6, 6): the covariance of port 1's δ, τ, μ with port 2's, from standards that served both."""
        if len(self.solutions) < 2:
            return None
        common = [s.name for s in self.kit.on((1,)) if s in self.kit.on((2,))]
        measured = [name for name in common if all(name in s.names for s in self.solutions.values())]
        return covariance_between([(s.in_use, s.weights) for s in self.solutions.values()], measured)

    def to_skrf(self) -> Any:
        """The error terms as a scikit-rf calibration."""
        return self.terms.to_skrf()

    @property
    def terms_by_port(self) -> dict[int, dict[str, Complex]]:
        """The terms that apply while each port is the source."""
        paths = self.two_port.paths if self.two_port else self.solutions
        return {
            port: {n: v for n, v in terms.named.items() if n != "Isolation" or v.any()} for port, terms in paths.items()
        }

    @property
    def frequency(self) -> Real:
        return self.terms.frequency

    @property
    def band(self) -> tuple[float, float]:
        return float(self.frequency[0]), float(self.frequency[-1])

    @property
    def simulated(self) -> bool:
        return self.setup.simulated or self.kit.simulated

    @property
    def method(self) -> str:
        """The method that ran."""
        return " and ".join(dict.fromkeys(solution.method for solution in self.solutions.values()))

    def grid_state(self, frequency: Real) -> GridState:
        if not within(frequency[[0, -1]], *self.band).all():
            return "not valid"
        return "exact" if nearest_points(self.frequency, frequency)[1].all() else "interpolated"

    def solved_again(self, **options: Any) -> "Calibration":
        """The same readings with other options. The named three go with the method that they were named for."""
        if options.get("method", "algebraic") != "algebraic":
            options.setdefault("three", ())
        solved = solve(self.kit, self.readings, replace(self.options, **options), self.setup)
        return replace(solved, checks=self.checks, limits=self.limits)


def solve(
    kit: Kit, readings: Sequence[Reading], options: Options | None = None, setup: Setup | None = None
) -> Calibration:
    options = options or Options()
    if not readings:
        raise InputError("There are no raw sweeps to solve from.")
    frequency = common_grid(readings)
    solutions, solvable = _solve_ports(kit, readings, options, frequency), readings
    warnings = list(setup.warnings) if setup else []
    if (unsolved := np.any([np.isnan(s.directivity) for s in solutions.values()], axis=0)).any():
        _check_gaps(frequency, unsolved)
        warnings.append(
            f"The standards fix no error terms at {describe_bands(frequency, unsolved)}, "
            f"so {unsolved.sum()} of the {unsolved.size} points are left out."
        )
        solvable, frequency = [r.at_points(~unsolved) for r in readings], frequency[~unsolved]
        solutions = _solve_ports(kit, solvable, options, frequency)

    notes = _kit_notes(kit, readings)
    for port, solution in solutions.items():
        prefix = f"Port {port}: " if len(solutions) > 1 else ""
        warnings += [prefix + warning for warning in solution.warnings]
        on_all = [_solution_notes(each, options) for each in solutions.values()]
        for note in _solution_notes(solution, options):
            notes.append(note if all(note in each for each in on_all) else prefix + note)
    measured = {(reading.name, len(reading.ports)) for reading in readings}
    warnings += definition_warnings([s for s in kit.standards if (s.name, s.port_count) in measured], frequency)
    two_port = None
    if len(options.ports) == 2:
        two_port = solve_thru(list(solutions.values()), *thru_problem(kit, solvable, options, frequency))
        thru = measured_thru(kit, readings, options)[0]
        two_port = replace(two_port, rough_delay=rough_delay(thru, options))
        warnings += two_port.thru_warnings
        notes.append(_thru_note(two_port, thru))
    warnings += _repeat_warnings(solvable, solutions, two_port)
    return Calibration(
        kit,
        tuple(readings),
        options,
        setup or Setup(),
        solutions,
        two_port,
        tuple(warnings),
        tuple(dict.fromkeys(notes)),
    )


def solve_and_check(
    kit: Kit, readings: Sequence[Reading], options: Options, setup: Setup, independent: bool
) -> Calibration:
    """As `solve`, with the readings of the kit's verification standards as checks."""
    checks = [Check(s, r, independent) for r in readings for s in kit.on(r.ports, check=True) if s.name == r.name]
    used = [reading for reading in readings if all(reading is not check.reading for check in checks)]
    return replace(solve(kit, used, options, setup), checks=tuple(checks))


def _check_gaps(frequency: Real, unsolved: Mask) -> None:
    """A correction interpolates over the points that are left out. That is sound for a point or two, not for a band."""
    solved = np.flatnonzero(~unsolved)
    if (gaps := np.diff(solved) - 1).max(initial=0) > _WIDEST_GAP:
        first, last = solved[gaps.argmax()] + 1, solved[gaps.argmax() + 1] - 1
        raise InputError(
            f"The standards fix no error terms from {format_band(frequency[first], frequency[last])}. "
            "Check their definitions and readings there, add a standard, or avoid that band."
        )


def _solve_ports(
    kit: Kit, readings: Sequence[Reading], options: Options, frequency: Real
) -> dict[int, OnePortSolution]:
    return {
        port: solve_port(
            port_problem(kit, readings, port, frequency),
            options.method,
            options.three,
            kit.z0,
            [name for on, name in options.kept if on == port],
        )
        for port in options.sources
    }


def _repeat_warnings(
    readings: Sequence[Reading], solutions: Mapping[int, OnePortSolution], two_port: TwoPortSolution | None
) -> list[str]:
    warnings = []
    for reading in (r for r in readings if r.kind == "standard" and len(r.repeats) > 1):
        if len(reading.ports) == 1 and reading.ports[0] in solutions:
            warnings += unlike_repeats(reading, solutions[reading.ports[0]].reflection_tracking)
        elif len(reading.ports) == 2 and two_port is not None:
            warnings += unlike_repeats(reading, two_port.forward.reflection_tracking)
    return warnings


def _thru_note(solution: TwoPortSolution, thru: Standard) -> str:
    loss = solution.thru_loss
    how = "is unknown, and was recovered with" if solution.problem.defined is None else "is used as defined, with"
    return (
        f"The thru '{thru.name}' {how} {loss.min():z.2f} to {loss.max():z.2f} dB of loss "
        f"and {solution.thru_delay * 1e12:z.1f} ps of delay."
    )


def _kit_notes(kit: Kit, readings: Sequence[Reading]) -> list[str]:
    measured = {reading.name for reading in readings}
    notes = [
        f"'{standard.name}' is defined in {standard.model.z0:g} Ω and was renormalized to {kit.z0:g} Ω."
        for standard in kit.standards
        if standard.name in measured and isinstance(standard.model, Sweep) and standard.model.z0 != kit.z0
    ]
    return list(dict.fromkeys(notes))


def _solution_notes(solution: OnePortSolution, options: Options) -> list[str]:
    problem = solution.problem
    notes = [] if solution.finding else [describe_agreement(problem)]
    if solution.weights_estimated:
        lacking = problem.without_uncertainty
        some = f" for {quoted(lacking)}" if len(lacking) < problem.valid.any(axis=1).sum() else ""
        notes.append(
            f"The kit states no uncertainty{some}, so the weights are estimated from how well each standard fits."
        )
    if solution.method == "algebraic" and len(solution.names) > 3:
        notes.append(
            f"Solved from the {'named' if options.three else 'best-spread'} standards, {quoted(solution.used)}."
        )
    if options.method == "auto" and solution.method == "ls" and len(solution.names) > 3:
        notes.append(
            f"All standards count equally: no uncertainty is stated for {quoted(problem.without_uncertainty)}."
        )
    for name, valid in zip(problem.names, problem.valid, strict=True):
        if not valid.all() and name not in solution.excluded:
            where = (
                describe_bands(problem.frequency, ~valid) if valid.any() else format_band(*problem.frequency[[0, -1]])
            )
            notes.append(f"'{name}' is not defined from {where} and is left out there.")
    return notes
