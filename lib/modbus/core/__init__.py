"""What every role stands on: errors, the interpreters' differences, hot loops, tasks, sockets."""
