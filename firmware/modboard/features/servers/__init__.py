"""The servers: which transports a master can reach the map by."""
