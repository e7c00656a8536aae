"""Coils that keep to rules of their own: pulses, minimum times and interlocks."""
