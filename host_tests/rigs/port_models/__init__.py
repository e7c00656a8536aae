"""Models of MicroPython's rp2, esp32 and stm32 ports, in simulated time.

`launch` runs on CPython, `line` and `trace` on both interpreters, the rest on unix MicroPython.
"""
