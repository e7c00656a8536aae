"""Formulas of coils that do not simply hold what they are given."""

from .formula import AGAIN_MS, Formula

if False:  # for the type checker
    from ..switching.coil import Coil


class PulseFormula(Formula):
    """A pulse starts when the result turns true: not at the start, and not after a loss."""

    def write(self, result: bytearray) -> None:
        if result[0] and self.logic.is_starting:
            self.wanted[0] = 1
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

    def lose(self) -> None:
        """Nor does what stands in for it push back, or two that are lost would take turns."""
        if self.good or not self.coil.is_claimed():
            super().lose()

    def run(self) -> None:
        super().run()
        if self._is_waiting():
            self.is_disturbed = True
            self.logic.call_after(self, AGAIN_MS)

    def _is_waiting(self) -> bool:
        coil = self.coil
        if self.good:
            return self.wanted[0] > coil.level[0]
        return coil.wanted > coil.level[0] or coil.is_claimed()
