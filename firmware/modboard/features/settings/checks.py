"""Which setting an entry is, and on which line."""

if False:  # for the type checker
    from ...config import Review
    from ...config.schema import Schema
    from ...startup.plan import Entry


def declare(keys: "Schema") -> None:
    table, setting = "holding_registers", keys.Choice("unit", "baud", "parity")
    excludes = f"{keys.STORED} {keys.FORMAT} failsafe"
    keys.tie(table, "setting", setting, excludes=excludes, check=_check_setting)
    keys.entry(table, "line", keys.NAME, needs="setting")


def _check_setting(review: "Review", entry: "Entry") -> None:
    servers = [server for server in review.config["servers"] if server]
    cause = None
    if entry["setting"] == "unit":
        if "line" in entry:
            cause = "the unit id is the whole device's, so it takes no line"
        entry.keys["line"] = ""
        if all("units" in server for server in servers):
            cause = "would do nothing: no server follows the device's unit"
    else:
        served = [server["line"] for server in servers if "line" in server]
        entry.keys.setdefault("line", served[0] if len(served) == 1 else None)
        if entry["line"] not in review.config["serial"]:
            cause = "needs a line: name one of the serial lines"
    for other in review.entries("setting"):
        if other.index >= entry.index:
            break
        if (other["setting"], other["line"]) == (entry["setting"], entry["line"]):
            cause = f"is at address {other.address} already"
    if cause:
        review.problems.add(entry.path + ".setting", cause)


def ram(review: "Review") -> int:
    return 800 + 200 * len(list(review.entries("setting")))
