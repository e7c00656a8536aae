"""A master's calls: requests, reply checks, the queue, and the three transports."""
