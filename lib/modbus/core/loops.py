"""The hot loops: machine code where the port has an emitter, plain Python elsewhere."""

try:
    from .loops_viper import copy_bits, copy_bytes, crc16, crc_start, locate, next_hook
except (ImportError, SyntaxError, ValueError):  # CPython; no emitter; built for another CPU
    from .loops_plain import copy_bits, copy_bytes, crc16, crc_start, locate, next_hook

__all__ = ("copy_bits", "copy_bytes", "crc16", "crc_start", "locate", "next_hook")
