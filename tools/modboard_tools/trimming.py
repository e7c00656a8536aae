"""Cuts from a feature's source the functions that a board will never call."""

import ast
from functools import cache

_FOR_THE_CHECKER = ("declare", "check", "check_with_map")


@cache
def for_the_board(name: str, text: bytes, checks: bool = True) -> bytes:
    """`ram` and its helpers named `*_ram` always go. Each line keeps its number."""
    if not name.startswith("modboard/features/") or not name.endswith(".py"):
        return text
    body, lines = ast.parse(text).body, text.splitlines()
    functions = [node for node in body if isinstance(node, ast.FunctionDef)]
    gone = [node for node in functions if _is_ram(node.name)]
    if not checks and name.count("/") == 2:  # a folder has its checks in files of their own
        gone += [node for node in functions if node.name in _FOR_THE_CHECKER]
    staying = (each for node in body if node not in gone for each in ast.walk(node))
    used = {each.id for each in staying if isinstance(each, ast.Name)}
    gone += [node for node in functions if _is_private(node) and node.name not in used]
    for node in body:
        if isinstance(node, ast.ImportFrom) and any(_is_ram(each.name) for each in node.names):
            node.names = [each for each in node.names if not _is_ram(each.name)]
            _replace(lines, node, ast.unparse(node) if node.names else "")
        elif node in gone:
            _replace(lines, node, "")
    return b"\n".join(lines) + b"\n"


def _replace(lines: list[bytes], node: ast.stmt, text: str) -> None:
    start, stop = node.lineno - 1, node.end_lineno or node.lineno
    lines[start:stop] = [text.encode()] + [b""] * (stop - start - 1)


def _is_private(node: ast.FunctionDef) -> bool:
    return node.name.startswith("_") and not node.name.endswith("__") and not node.decorator_list


def _is_ram(name: str) -> bool:
    return name == "ram" or name.endswith("_ram")
