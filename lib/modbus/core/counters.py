"""What a server or client has seen since it started, or since function 8 cleared it."""


class Counters:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.messages = 0  # good frames, for any unit
        self.requests = 0  # those for this device
        self.completed = 0
        self.exceptions = 0
        self.unanswered = 0
        self.busy = 0
        self.negative_acknowledges = 0
        self.checksum_errors = 0
        self.overruns = 0
        self.noise_bytes = 0
