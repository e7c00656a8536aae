"""Lets a program on the PC reach one TCP port of an emulated board, through loopback."""

import socket
import subprocess
import time

_STEP_MS = 5


def run_beside(site, port, command):
    """A script for `play`. `command(local_port)` gives the arguments. Gives the ended process."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        pipe, pairs = subprocess.PIPE, {}
        arguments = command(listener.getsockname()[1])
        with subprocess.Popen(arguments, stdout=pipe, stderr=pipe, text=True) as process:
            try:
                while process.poll() is None:
                    began = time.monotonic()
                    _accept(site, port, listener, pairs)
                    for near, far in list(pairs.items()):
                        if not _pass_on(site, near, far):
                            near.close()
                            del pairs[near]
                    yield from site.wait(_STEP_MS)
                    # An idle board would outrun the PC, and find it slow.
                    time.sleep(max(0, began + _STEP_MS / 1000 - time.monotonic()))
            finally:
                process.kill()
                for near, far in pairs.items():
                    near.close()
                    far.stream.close()
            return subprocess.CompletedProcess(arguments, process.wait(), *process.communicate())


class _Far:
    def __init__(self, site, port):
        self.stream = site.host.connect(port)
        self.resets = len(site.rig.resets)


def _accept(site, port, listener, pairs):
    try:
        near = listener.accept()[0]
    except BlockingIOError:
        return
    near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    pairs[near] = _Far(site, port)


def _pass_on(site, near, far):
    """False once the connection is over."""
    stream = far.stream
    try:
        near.sendall(stream.received)
        stream.received = bytearray()
        if stream.state in ("closed", "reset") or far.resets != len(site.rig.resets):
            stream.abort()
            return False
        data = near.recv(4096, socket.MSG_DONTWAIT)
    except BlockingIOError:
        return True
    except OSError:
        data = b""
    stream.send(data) if data else stream.close()
    return bool(data)
