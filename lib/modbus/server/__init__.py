"""A slave: the rules, the functions, and the serial, TCP and UDP transports."""
