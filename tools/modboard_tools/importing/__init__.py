"""From a vendor's register list to entries with a `source`.

`sheet` reads the file, and `columns` finds what each column holds. `addresses` and `scales` settle
how the whole list is written, or leave a question. `registers` then reads each row, and `entries`
gives it a name and a place in the board's own map.
"""
