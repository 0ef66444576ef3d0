"""A SCPI conversation: typed replies, the error queue, and a record of the settings to put back."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np

from calplane.arrays import Real
from calplane.errors import InstrumentError
from calplane.instruments import link as links
from calplane.instruments.link import Link, NoReply

OUT_OF_RANGE = -222

_PROBE_TIMEOUT = 1.0
_LAST_WORD_TIMEOUT = 0.15
_SLOWEST_TRANSFER = 1e4
"""Numbers per second, about what GPIB carries as text."""
_NOT_A_NUMBER = 9.9e37
"""SCPI's infinity; its NaN is a little larger."""
_LONGEST_QUEUE = 100
_PLAIN_VALUE = re.compile(r"[\w+\-., ]+", re.ASCII)
_ERROR_ENTRY = re.compile(r"([-+]?\d+)\s*(?:,\s*(.*))?")

T = TypeVar("T")


class Refused(InstrumentError):
    """The instrument queued errors."""

    def __init__(self, doing: str, errors: list[tuple[int, str]]) -> None:
        self.codes = {code for code, _ in errors}
        self.reasons = "; ".join(f"{text} ({code})" for code, text in list(dict.fromkeys(errors))[:3])
        super().__init__(
            f"The analyzer reported an error while {doing}: {self.reasons}. "
            "Look for a message on its screen; if the cause is not plain, preset it and try again."
        )


def quote(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def unquote(reply: str) -> str:
    if len(reply) >= 2 and reply[0] == reply[-1] and reply[0] in "'\"":
        return reply[1:-1].replace(2 * reply[0], reply[0])
    return reply


def unexpected(query: str, what: str) -> InstrumentError:
    return InstrumentError(
        f"The analyzer answered {query} with {what}. Make sure that no other program is using it, and try again."
    )


class Session:
    def __init__(self, link: Link, number_type: str | None) -> None:
        """`number_type` is numpy's name for the numbers in a binary block, or None where arrays come as text."""
        self.link = link
        self._number_type = number_type
        self._original: dict[str, str] = {}
        self._begun = False

    def text(self, query: str, timeout: float | None = None) -> str:
        return self._explained(self.link.query, query, timeout)

    def optional(self, query: str) -> str | None:
        """The reply, or None if this model or firmware lacks the query."""
        with suppress(NoReply):
            return self.link.query(query, min(_PROBE_TIMEOUT, links.TIMEOUT))
        # With nothing in the error queue it was only slow.
        return None if self._errors() else self.text(query)

    def number(self, query: str) -> float:
        return _number(query, self.text(query))

    def optional_number(self, query: str | None) -> float | None:
        if query is None or (reply := self.optional(query)) is None:
            return None
        return _number(query, reply)

    def array(self, query: str, *sizes: int) -> Real:
        """A list of finite numbers, whose length must be one of `sizes`."""
        timeout = links.TIMEOUT + max(sizes) / _SLOWEST_TRANSFER
        try:
            if self._number_type is None:
                values = np.array(self.text(query, timeout).split(","), dtype=float)
            else:
                payload = self._explained(self.link.query_block, query, timeout)
                values = np.frombuffer(payload, self._number_type).astype(float)
        except ValueError as error:
            raise unexpected(query, "something other than a list of numbers") from error
        if values.size not in sizes:
            raise unexpected(query, f"{values.size:,} numbers instead of {' or '.join(f'{n:,}' for n in sizes)}")
        if not (np.abs(values) < _NOT_A_NUMBER).all():
            raise unexpected(query, "values that are not finite")
        return values

    def send(self, *commands: str) -> None:
        if not self._begun:
            # Errors that were queued before we came are not ours.
            self._begun = True
            self.link.write("*CLS")
        self.link.write(*commands)

    def check(self, doing: str, timeout: float | None = None) -> None:
        if errors := self._errors(timeout):
            raise Refused(doing, errors)

    def remember(self, header: str, *, optional: bool = False) -> bool:
        """Note a setting for `close` to put back. False if it is optional and the instrument lacks it."""
        if header not in self._original:
            self.send()
            value = self.optional(f"{header}?") if optional else self.text(f"{header}?")
            if value is None:
                return False
            if not _PLAIN_VALUE.fullmatch(value):
                raise unexpected(f"{header}?", f"'{value[:40]}'")
            self._original[header] = value
        return True

    def change(self, header: str, value: str, *, optional: bool = False) -> None:
        if self.remember(header, optional=optional):
            self.send(f"{header} {value}")

    def close(self, *first: str) -> None:
        """Send `first`, put back the settings in the reverse of the order they were noted, and hang up."""
        commands = [*first, *(f"{header} {value}" for header, value in reversed(self._original.items()))]
        self._original.clear()
        timeout = None
        if self.link.cancelled:
            # A stalled instrument gets the commands, but cannot hold up Cancel.
            timeout = _LAST_WORD_TIMEOUT if self.link.interrupted else _PROBE_TIMEOUT
        self.link.ignore_stop()
        try:
            if commands:
                self.send("*CLS", *commands)
                self.check("putting back its settings", timeout)
        except Refused:
            raise
        except InstrumentError as error:
            raise InstrumentError(f"The analyzer's settings may not have been put back. {error}") from error
        finally:
            self.link.close()

    def _errors(self, timeout: float | None = None) -> list[tuple[int, str]]:
        errors: list[tuple[int, str]] = []
        while len(errors) < _LONGEST_QUEUE:
            reply = self.link.query("SYST:ERR?", timeout)
            if (entry := _ERROR_ENTRY.fullmatch(reply)) is None:
                raise unexpected("SYST:ERR?", f"'{reply[:40]}'")
            if int(entry[1]) == 0:
                break
            errors.append((int(entry[1]), unquote(entry[2] or "")))
        return errors

    def _explained(self, ask: Callable[[str, float | None], T], query: str, timeout: float | None) -> T:
        """A refused query sends no reply: the reason is in the error queue."""
        try:
            return ask(query, timeout)
        except NoReply:
            with suppress(NoReply):
                self.check(f"answering {query}", min(_PROBE_TIMEOUT, links.TIMEOUT))
            raise


def _number(query: str, reply: str) -> float:
    with suppress(ValueError):
        if abs(value := float(reply)) < _NOT_A_NUMBER:
            return value
    raise unexpected(query, f"'{reply[:40]}' instead of a number")
