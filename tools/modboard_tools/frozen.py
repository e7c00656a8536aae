"""What an image that was built with manifest.py holds, as its stamp says."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256

from . import selection
from .compiling import module_name
from .errors import Failure
from .imports import with_imports

MODULE = "modboard/frozen.py"
_STAMP = r"modboard-frozen ([0-9a-f]{12}) ([0-9a-f]+) ([0-9a-f]+)"
_REMEDY = "build the image again with this modboard's manifest.py, or install stock MicroPython"


@dataclass(frozen=True)
class Frozen:
    """Files by their paths under `lib`. The image has stubs for those that are `unfrozen`."""

    held: frozenset[str]
    unfrozen: frozenset[str]

    @classmethod
    def parse(cls, stamp: str) -> "Frozen":
        """Refuses code that is not ours byte for byte: two builds can share a version."""
        found = re.fullmatch(_STAMP, stamp)
        if not found or found[1] != digest():
            raise Failure(f"this MicroPython has other modboard code frozen in; {_REMEDY}")
        return cls(_chosen_by(found[2]), _chosen_by(found[3]))

    @classmethod
    def within(cls, program: bytes) -> "Frozen | None":
        """None for an image with nothing of ours."""
        if found := re.search(_STAMP.encode(), program):
            return cls.parse(found[0].decode())
        return cls.parse("") if re.search(rb"\0mod(bus|board)/__init__\.py\0", program) else None

    def stamp(self) -> str:
        return f"modboard-frozen {digest()} {_bits_for(self.held)} {_bits_for(self.unfrozen)}"

    def stubs(self) -> list[str]:
        """One for each module that is missing from a frozen package, or for a whole package."""
        return sorted(
            name
            for name in self.unfrozen
            if f"{name.removesuffix('/__init__.py').rpartition('/')[0]}/__init__.py" in self.held
        )

    def load_order(self) -> str:
        """For `modboard.frozen.load`."""
        stubs, sources = self.stubs(), selection.sources()
        loads = {name: with_imports([name], sources, in_functions=False) for name in stubs}
        stubs.sort(key=lambda name: len(loads[name]))  # each comes after all that it loads
        return "".join(
            f"\n{module_name(name)}:{' '.join(map(module_name, others))}"
            for name in stubs
            if (others := [other for other in stubs if other != name and other in loads[name]])
        )

    def require(self, needs: dict[str, Iterable[str]]) -> None:
        """`needs` has the files of each feature that is wanted."""
        have = self.held | self.unfrozen
        lacking = [
            feature
            for feature, names in needs.items()
            if any(name.endswith(".py") and name not in have for name in names)
        ]
        if lacking:
            raise Failure(
                f"this MicroPython was frozen without {', '.join(lacking)}, which the"
                f" configuration needs; {_REMEDY}"
            )


def digest_file() -> dict[str, bytes]:
    """By its path under `lib`. It tells an image that the modules beside it are its own."""
    return {f"modboard/{digest()}.id": b""}


def digest() -> str:
    total, sources = sha256(), selection.sources()
    for name in _modules():
        # As text, so that a checkout with other line endings is the same code.
        total.update(f"{name}\0{sources[name].read_text(encoding='utf-8')}\0".encode())
    return total.hexdigest()[:12]


def _modules() -> list[str]:
    return sorted(name for name in selection.sources() if name.endswith(".py"))


def _bits_for(names: frozenset[str]) -> str:
    return f"{sum(1 << place for place, name in enumerate(_modules()) if name in names):x}"


def _chosen_by(bits: str) -> frozenset[str]:
    return frozenset(name for place, name in enumerate(_modules()) if int(bits, 16) >> place & 1)
