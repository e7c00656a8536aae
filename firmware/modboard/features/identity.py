"""What functions 17 and 43 say that the device is."""

if False:  # for the type checker
    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup

_OBJECTS = "vendor product_code revision vendor_url product_name model_name application_name"


def declare(keys: "Schema") -> None:
    text = keys.Text(244)
    objects = dict.fromkeys(_OBJECTS.split(), text)
    keys.top("identity", keys.Object(dict(objects, extended=keys.List(text, 128))))


def ram(review: "Review") -> int:
    identity = review.config["identity"]
    texts = list(identity.values()) + identity.get("extended", [])
    return sum([40 + len(text) for text in texts])


def start(device: "Device", setup: "Setup") -> None:
    device.model.identity = identity = dict(setup.config["identity"])
    for index, text in enumerate(identity.pop("extended", ())):
        identity[0x80 + index] = text
