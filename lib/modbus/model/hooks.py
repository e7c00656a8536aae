"""The ways to take part in a table's reads and writes, and who may be writing.

A hook is called as `hook(address, count, detail)`, with the whole range that is read or written.
`detail` is the new values' bytes for ON_WRITE, the writer for LIMIT, STEER and APPLY, true for a
LOCK that keeps some of a register's bits, and else None. It may give a list, and `Table.run`
joins those.
"""

from ..core.platform import const

# The kinds of hook, in the order they run.
ON_READ = const(1)  # a master is about to read: may refuse; gives what is to be awaited
SAMPLE = const(2)  # anyone is about to read: bring the stored value up to date
QUALITY = const(4)  # gives a list that is not empty while its value is lost
LOCK = const(8)  # a master wants to write: may refuse the address
FORWARD = const(16)  # gives the mirror that a write passes through
LIMIT = const(32)  # the table holds the new values on trial: may refuse them
ON_WRITE = const(64)  # a master's write is within the limits: may refuse; gives what to await
STEER = const(128)  # the values are accepted: may put back those that have to wait
APPLY = const(256)  # the values stand: act on what the table holds

# The writers. No limit refuses those from STATUS on, since they have no one to tell.
MASTER = const(0)
LOCAL = const(1)  # the device's own program
POLL = const(2)  # a reading from another device
SAVED = const(3)  # what was saved, at the start
STATUS = const(4)  # health, or what stands in for a lost value
SAFE = const(5)  # a safe state
