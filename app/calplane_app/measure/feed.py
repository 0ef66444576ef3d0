"""Handing live sweeps from the worker to the window."""

import threading
from dataclasses import dataclass

from PySide6.QtCore import QObject, Qt, Signal

from calplane.procedures.device import Frame
from calplane_app.curves import parameters, sweep_traces
from calplane_app.plots import Trace


@dataclass(frozen=True)
class Picture:
    frame: Frame
    traces: dict[str, tuple[Trace, Trace, Trace]]
    """By S-parameter: complex, magnitude and phase."""

    @classmethod
    def of(cls, frame: Frame) -> "Picture":
        places = {name: place for name, place in parameters(frame.ports).items() if not (frame.one_way and place[1])}
        colours = list(parameters((1, 2)))
        return cls(
            frame,
            {
                name: sweep_traces(frame.sweep, *place, name, colours.index(name), rough=frame.rough)
                for name, place in places.items()
            },
        )


class Feed(QObject):
    """Holds the newest picture only: when the window is slower than the analyzer, frames are dropped, never queued."""

    arrived = Signal(Picture)
    _ready = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._lock = threading.Lock()
        self._newest: Picture | None = None
        self._ready.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def put(self, frame: Frame) -> None:
        picture = Picture.of(frame)
        with self._lock:
            waiting, self._newest = self._newest is not None, picture
        if not waiting:
            self._ready.emit()

    def _deliver(self) -> None:
        with self._lock:
            picture, self._newest = self._newest, None
        if picture is not None:
            self.arrived.emit(picture)
