"""Firmware, configuration and `app.py` over the network, from `modboard deploy --host`."""

FOLDER = "mbupdate"  # on the flash; `switch` says what it holds, and cannot import this name
