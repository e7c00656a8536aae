"""Files of records, for functions 20 and 21."""

if False:  # for the type checker
    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    file = {"number": keys.Integer(1, 65535), "count": keys.Integer(1, 10000)}
    keys.top("files", keys.List(keys.Object(file, "number", "count"), 16))


def check(review: "Review") -> None:
    numbers = [file and file["number"] for file in review.config["files"]]
    for index, number in enumerate(numbers):
        if number and number in numbers[:index]:
            review.problems.add(f"files[{index}].number", f"file {number} exists")


def ram(review: "Review") -> int:
    return sum([300 + file["count"] * 2 for file in review.config["files"]])


def start(device: "Device", setup: "Setup") -> None:
    for file in setup.config["files"]:
        device.model.add_file(file["number"], file["count"])
