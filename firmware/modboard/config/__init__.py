"""From a configuration's text to checked data: see `checker`.

The package leaves RAM when it is done, so nothing that lives on may refer to it.
"""

if False:  # for the type checker
    from .checker import Review as Review
