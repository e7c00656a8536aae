"""Function 7's eight bits: a fixed value, eight bits of the map, or a register's low byte."""

if False:  # for the type checker
    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    status = {"value": keys.Integer(0, 255), "table": keys.TABLE, "address": keys.ADDRESS}
    keys.top("exception_status", keys.Object(status))


def check_with_map(review: "Review") -> None:
    status = review.config["exception_status"]
    if ("table" in status or "address" in status) and ("value" in status or len(status) != 2):
        review.problems.add("exception_status", "takes either value, or table and address")
    elif "table" in status:
        table = review.tables[status["table"]]
        try:
            table.require(status["address"], 8 if table.bits else 1)
        except IndexError as error:
            review.problems.add("exception_status.address", str(error), status["address"])


def start(device: "Device", setup: "Setup") -> None:
    status = setup.config["exception_status"]
    device.model.exception_status = status.get("value", 0)
    if "table" in status:
        table, address = setup.tables[status["table"]], status["address"]
        device.model.exception_status = lambda: table.read_bytes(address, 8 if table.bits else 1)[
            -1
        ]
