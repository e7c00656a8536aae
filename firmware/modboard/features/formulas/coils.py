"""Formulas of coils that do not simply hold what they are given."""

from .formula import AGAIN_MS, Formula

if False:  # for the type checker
    from ..switching.coil import Coil


class PulseFormula(Formula):
    """A pulse starts when the result turns true: not at the start, and not after a loss."""

    def write(self, result: bytearray) -> None:
        if not (result[0] and self.wanted[0]):
            super().write(result)
        elif not self.good:
            self.good = True
            self.announce()


class InterlockedFormula(Formula):
    """Once it has lost to a newer write, it waits until no rival wants to be on."""

    patience_ms = AGAIN_MS
    coil: "Coil"

    def write(self, result: bytearray) -> None:
        is_news = not (result[0] and self.wanted[0] and self.good)
        if is_news or not self.coil.is_claimed():
            super().write(result)

    def run(self) -> None:
        self.is_disturbed = self.is_disturbed or self._is_waiting()
        super().run()
        if self._is_waiting():
            self.logic.call_after(self, AGAIN_MS)

    def _is_waiting(self) -> bool:
        return self.good and self.wanted[0] > self.coil.level[0]
