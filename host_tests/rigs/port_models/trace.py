"""What a logic analyser makes of recorded characters and edges. Times are microseconds."""


class Frame:
    """Characters the chip sent with no long silence between them, and DE around them."""

    def __init__(
        self, characters: list[tuple[float, float, int]], de_edges: list[tuple[float, bool]]
    ) -> None:
        self.data = bytes(value for _, _, value in characters)
        self.start_us = characters[0][0]
        self.end_us = characters[-1][1]
        self.longest_gap_us = max(
            [characters[i][0] - characters[i - 1][1] for i in range(1, len(characters))] + [0.0]
        )
        self.de_lead_us: float | None = None
        self.de_lag_us: float | None = None
        # The first pulse to overlap the frame counts, so a DE that dips midway shows as early.
        rise = None
        for at_us, high in de_edges:
            if high:
                if at_us >= self.end_us:
                    break
                rise = at_us
            elif at_us <= self.start_us:
                rise = None
            elif rise is not None:
                self.de_lag_us = at_us - self.end_us
                break
        if rise is not None:
            self.de_lead_us = self.start_us - rise


class Exchange:
    """One request and what followed. With no reply, every time is None."""

    def __init__(self, asked_us: float, frame: "Frame | None", mismatches: int) -> None:
        self.reply = frame.data if frame else b""
        # The request's last stop bit to the reply's first start bit.
        self.turnaround_us = frame.start_us - asked_us if frame else None
        self.longest_gap_us = frame.longest_gap_us if frame else None
        # DE high to the first start bit.
        self.de_lead_us = frame.de_lead_us if frame else None
        # The last stop bit to DE low: negative cuts the frame, None means it never fell.
        self.de_lag_us = frame.de_lag_us if frame else None
        self.mismatches = mismatches

    def __repr__(self) -> str:
        return f"Exchange({self.__dict__})"


def split_frames(
    sent: list[tuple[float, float, int]], de_edges: list[tuple[float, bool]], silence_us: float
) -> list[Frame]:
    frames = []
    first = 0
    for index in range(1, len(sent) + 1):
        if index == len(sent) or sent[index][0] - sent[index - 1][1] >= silence_us:
            frames.append(Frame(sent[first:index], de_edges))
            first = index
    return frames
