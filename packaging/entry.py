"""What the bundle's programs run."""

import os
import sys
from pathlib import Path

from calplane_app.cli import main

if __name__ == "__main__":
    # A program with no console has no standard streams, and libraries expect them.
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:
            setattr(sys, stream, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
    sys.exit(main())
