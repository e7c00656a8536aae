"""The keys that turn an ADC's raw counts into a reading."""

from modbus.model.codec import Codec

if False:  # for the type checker
    from collections.abc import Iterator

    from ...config import Review
    from ...config.schema import Schema
    from ...startup.plan import Entry

_LARGEST = 1e30  # so that no step between two points leaves single precision


def declare(keys: "Schema") -> None:
    table, points = "input_registers", keys.List(keys.List(keys.Number(), 2), 16)
    keys.entry(table, "calibration", points, needs="adc", check=_check_calibration)
    keys.entry(
        table, "valid", keys.List(keys.Integer(0, 65535), 2), needs="adc", check=_check_valid
    )
    keys.entry(table, "smooth_ms", keys.Integer(0, 3_600_000), needs="adc")


def _check_calibration(review: "Review", entry: "Entry") -> None:
    points, place = entry["calibration"], entry.path + ".calibration"
    if review.problems.under(place):
        return
    if len(points) < 2 or any(len(point) != 2 for point in points):
        cause = "takes 2 to 16 points of raw counts and a value, such as [[0, 0], [65535, 3.3]]"
    elif not all(0 <= counts <= 65535 for counts, _ in points):
        cause = "a point starts with its raw counts, from 0 to 65535"
    elif not all(abs(value) <= _LARGEST for _, value in points):
        cause = "a point's value may be at most 1e30"
    else:
        points.sort(key=lambda point: point[0])
        if all(points[at][0] - points[at - 1][0] >= 0.5 for at in range(1, len(points))):
            return
        cause = "two points have the same raw counts"
    review.problems.add(place, cause)


def _check_valid(review: "Review", entry: "Entry") -> None:
    valid, place = entry["valid"], entry.path + ".valid"
    if None not in valid and (len(valid) != 2 or valid[0] > valid[1]):
        review.problems.add(
            place, "takes the lowest and highest raw counts, such as [11000, 65535]"
        )


def check_with_map(review: "Review") -> "Iterator[None]":
    for entry in review.entries("smooth_ms"):
        yield
        if entry.get("type") == "string":
            review.problems.add(entry.path + ".type", "a reading is a number")
        elif "calibration" in entry and not review.problems.under(entry.path):
            _check_fit(review, entry)


def _check_fit(review: "Review", entry: "Entry") -> None:
    codec = Codec(entry.get("type", "uint16"), scale=entry.get("scale", 1))
    values = [value for _, value in entry["calibration"]]
    for value in (min(values), max(values)):
        try:
            codec.encode(round(value) if codec.scale == 1 else value)
        except (ValueError, OverflowError):
            review.warn(
                f"{entry.path}.calibration: {value} does not fit the {codec.type}, so the reading"
                " is lost there; change the type or the scale"
            )


def ram(review: "Review") -> int:
    return sum(
        [450 + 48 * len(each.get("calibration", ())) for each in review.entries("smooth_ms")]
    )
