"""Bytes to messages and back: RTU, ASCII and MBAP, and a serial line joined to a framer."""
