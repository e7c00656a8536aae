"""The files to deploy, which on a small flash depend on what the board holds already."""

import tempfile
from pathlib import Path

from modboard.config import Review

from ..bundle import flash_files


class Payload:
    def __init__(self, plan: Review, config: Path, app: Path | None) -> None:
        self._plan, self._config = plan, config
        self._earlier_notes = len(plan.notes)
        self.board = plan.board
        self.files = flash_files(plan, config, app)

    def allow_for_a_kept_app(self) -> None:
        """A build without an app may have left out what runs one."""
        if "lib/modboard/features/app.mpy" in self.files:
            return
        del self._plan.notes[self._earlier_notes :]
        with tempfile.TemporaryDirectory() as folder:
            empty = Path(folder, "app.py")
            empty.touch()
            self.files = flash_files(self._plan, self._config, empty)
        del self.files["app.py"]
