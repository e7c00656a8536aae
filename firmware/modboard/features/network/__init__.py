"""Wi-Fi or Ethernet, and what listens on it."""
