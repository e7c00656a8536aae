"""The files to deploy, which depend on the board's image and on what it holds already."""

import tempfile
from dataclasses import replace
from pathlib import Path

from modboard.config.checker import Review

from ..bundle import flash_files, growth
from ..flash import Volume
from ..memory_advice import review_memory
from .survey import Survey, require_pins


class Payload:
    def __init__(self, plan: Review, config: Path, app: Path | None) -> None:
        self._plan, self._config, self._app = plan, config, app
        self._earlier_notes = len(plan.notes)
        self.board = plan.board
        is_quiet = plan.config.get("log") in ("off", "error")
        self.prints_address = "type" in plan.config.get("network", ()) and not is_quiet
        self.files = flash_files(plan, config, app)
        review_memory(plan, has_app=bool(app))

    def suit(self, survey: Survey, keeps_app: bool) -> None:
        """Build again for this board's image and free space, and for the app that it keeps."""
        require_pins(survey, self._plan)
        frozen, volume = survey.frozen_code(), self._volume(survey)
        if not frozen and not keeps_app and volume == Volume.of(self.board):
            return
        del self._plan.notes[self._earlier_notes :]
        with tempfile.TemporaryDirectory() as folder:
            empty = Path(folder, "app.py")
            empty.touch()
            app = empty if keeps_app else self._app
            self.files = flash_files(self._plan, self._config, app, volume, frozen)
        review_memory(self._plan, frozen, has_app=bool(app))
        if keeps_app:
            del self.files["app.py"]

    def _volume(self, survey: Survey) -> Volume:
        """The board file's, unless other files leave less, or this is a card."""
        stock, real = Volume.of(self.board), survey.volume()
        sizes = {name: len(data) for name, data in self.files.items()}
        later = growth(self._plan, sizes, can_be_edited=False)
        there = real.blocks_for({name: later[name] for name in later if name in survey.names})
        real = replace(real, blocks=real.blocks + there - stock.spare_blocks)
        return stock if real.block_size == stock.block_size and real.blocks > stock.blocks else real
