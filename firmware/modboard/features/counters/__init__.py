"""Registers that count pulses."""
