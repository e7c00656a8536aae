"""The keys of the page. The network feature checks its port and addresses with the servers'."""

from ...config.roles import NETWORKS, PORT

if False:  # for the type checker
    from ...config.schema import Schema


def declare(keys: "Schema") -> None:
    password = keys.Text(64, secret=True)
    page = {"port": PORT, "password": password, "allow": NETWORKS, "deny": NETWORKS}
    keys.top("web", keys.Object(page))
