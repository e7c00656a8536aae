"""Warns of a configuration that is unlikely to fit its board's RAM, and says what would help."""

from modboard.config.checker import Review
from modboard.features.table import FEATURES

from .chips import usable_heap_kb
from .freezing import plan_freezing
from .frozen import Frozen
from .memory import Estimate, Estimator

# MicroPython moves nothing, so the last of a heap is in pieces too small for a buffer or a module.
_USABLE_SHARE = 0.9
_NOT_A_CHOICE = ("values", "serial", "servers", "network", "logic")  # they go when their users do
_MOST_REMEDIES = 3


def review_memory(plan: Review, frozen: Frozen | None = None, has_app: bool = False) -> Estimate:
    """What it has to say goes to the plan's notes and warnings."""
    estimator, board = Estimator(plan, frozen, has_app), plan.board
    estimate = estimator.estimate()
    heap = int(board["heap_kb"] * 1024 * _USABLE_SHARE)
    room = min(heap, usable_heap_kb(board, plan.config) * 1024)
    if (most := estimate.most()) > room:
        parts = _largest_parts(plan, estimator, has_app)
        remedies = [f"shrink or drop {' or '.join(parts)}"] if parts else []
        remedies += _freezing(plan, has_app, room) if not frozen else []
        plan.warn(
            f"board: this needs about {_kb(most)} of RAM, and {board['name']} has about {_kb(room)}"
            f" to give{' beside Wi-Fi' * (room < heap)}, so it may not fit; "
            + "; or ".join([*remedies, "use a board with more RAM"])
        )
    elif estimator.checker_bytes() > heap:
        plan.notes.append(
            f"{board['name']} has too little RAM to check config.json itself: deploy after a change"
        )
    elif estimate.checking > heap:
        plan.warn(
            f"board: checking this file takes about {_kb(estimate.checking)} of RAM, and"
            f" {board['name']} has about {_kb(heap)} to give, so it may not start after an edit on"
            ' the board; join entries with "count", or change it only with `modboard deploy`'
        )
    return estimate


def default_frozen(plan: Review) -> Frozen:
    """What manifest.py freezes for this board when it is given no options."""
    return plan_freezing(plan.board["port"], plan.board.get("image", ""))


def _largest_parts(plan: Review, estimator: Estimator, has_app: bool) -> list[str]:
    sizes = {"the tables' entries": estimator.map_bytes()}
    for name, own in FEATURES:
        if name in plan.features and name not in _NOT_A_CHOICE and (name != "app" or has_app):
            keys = [word for word in own.split() if word in plan.config] or own.split()[:1]
            label = " and ".join(f'"{key.partition(".")[2] or key}"' for key in keys)
            sizes["app.py" if name == "app" else label] = estimator.feature_bytes(name)
    largest = sorted(sizes, key=lambda label: -sizes[label])[:_MOST_REMEDIES]
    least = max(2048, sizes[largest[0]] // 5)
    return [f"{label} ({_kb(sizes[label])})" for label in largest if sizes[label] >= least]


def _freezing(plan: Review, has_app: bool, room: int) -> list[str]:
    most = Estimator(plan, default_frozen(plan), has_app).estimate().most()
    verdict = "is enough" if most <= room else "is not enough alone"
    return [f"freeze the firmware with manifest.py, which {verdict} (it then needs {_kb(most)})"]


def _kb(size: int) -> str:
    return f"{round(size / 1024)} kB"
