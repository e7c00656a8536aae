"""The web page and its JSON API."""

TEXT_BYTES = 4096  # of descriptions and formulas in all, since the page keeps them in RAM
