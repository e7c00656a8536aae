"""How a running feature hears of the device's turning points."""

if False:  # for the type checker
    from typing import Any


class Part:
    """What a feature's `start` may give. Other features find it with `device.part(name)`.

    Giving one keeps all of the feature's modules loaded. A feature whose start-up code should leave
    RAM adds its part itself, under another name.
    """

    name = ""

    async def begin(self) -> None:
        """All features have started, and the start-up code has left RAM."""

    def hold(self, held: bool) -> None:
        """Communication stops, or goes on."""

    def is_up(self) -> bool:
        """Whether it works well enough for a configuration on trial to be kept."""
        return True

    def keep(self) -> None:
        """The configuration on trial is here to stay."""

    def add_status(self, fields: "dict[str, Any]") -> None:
        """For `app.py` and the page."""

    def before_stop(self) -> None:
        """The outputs are about to go safe for good."""

    def stop(self) -> None:
        """They have gone safe."""

    def after_stop(self, interrupted: bool) -> None:
        """Everything has stopped, so this may reset the board. `interrupted` means Ctrl-C."""
