"""Traces of our own beside the user's, on analyzers that address traces by name."""

import re
from dataclasses import dataclass

from calplane.instruments.session import Session, quote, unquote

_PREFIX = "Calplane_"


@dataclass(frozen=True, kw_only=True)
class TraceCommands:
    define: str
    """Takes {name} and {parameter}, both quoted."""
    catalog_query: str
    """Answers with a quoted list: name, parameter, name, parameter."""
    data_query: str
    select: str = "CALC1:PAR:SEL"
    delete: str = "CALC1:PAR:DEL"


def _name(parameter: str) -> str:
    return _PREFIX + re.sub(r"\W", "_", parameter)


class NamedTraces:
    """Keeps only the traces that are wanted, since each further source port costs a further pass of the sweep."""

    def __init__(self, commands: TraceCommands, session: Session) -> None:
        self._commands = commands
        self._session = session
        self._ours: list[str] = []
        self._users_selection: str | None = None

    def measure(self, parameters: tuple[str, ...]) -> bool:
        if self._users_selection is None:
            self._survey()
        wanted = {_name(parameter): parameter for parameter in parameters}
        commands = [
            self._commands.define.format(name=quote(name), parameter=quote(parameter))
            for name, parameter in wanted.items()
            if name not in self._ours
        ]
        # Deleting comes second, because a channel vanishes with its last trace.
        commands += self._deletions([name for name in self._ours if name not in wanted])
        self._ours = list(wanted)
        self._session.send(*commands)
        return bool(commands)

    def select(self, parameter: str) -> str:
        self._session.send(self._selection(_name(parameter)))
        return self._commands.data_query

    def undo(self) -> list[str]:
        commands = self._deletions(self._ours)
        if self._users_selection:
            commands.append(self._selection(self._users_selection))
        self._ours, self._users_selection = [], None
        return commands

    def _survey(self) -> None:
        """Note the user's selection, and adopt any traces left by a run that lost its link."""
        names = unquote(self._session.text(self._commands.catalog_query)).split(",")[::2]
        selected = unquote(self._session.text(f"{self._commands.select}?"))
        self._ours = [name for name in names if name.startswith(_PREFIX)]
        self._users_selection = "" if selected in self._ours else selected

    def _selection(self, name: str) -> str:
        return f"{self._commands.select} {quote(name)}"

    def _deletions(self, names: list[str]) -> list[str]:
        # A PNA deletes only while some trace is selected.
        return [step for name in names for step in (self._selection(name), f"{self._commands.delete} {quote(name)}")]
