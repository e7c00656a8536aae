"""Starts just the features that store something, with no hardware, on either interpreter."""

from configurations import mapped
from modboard import features


class _Line:
    def __init__(self, keys):
        self.speed = (keys.get("baud", 19200), keys.get("parity", "even"))

    def configure(self, baud, parity):
        self.speed = (baud, parity)


def start_storing(review, trial=None):
    assert not review.problems.messages, review.problems.messages
    device, setup = mapped(review, trial)
    device.lines = {name: _Line(keys) for name, keys in setup.config["serial"].items()}
    for name in ("settings", "saving"):
        if name in setup.features:
            device.add_part(name, features.load(name, "running").start(device, setup))
    return device
