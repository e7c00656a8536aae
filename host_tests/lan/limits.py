"""A bare program that runs into each of lwIP's limits, and the host's part in that."""

PROGRAM = """
import json, machine, network, socket, time
interface = network.WIZNET5K()
interface.active(True)
while not interface.isconnected():
    time.sleep_ms(50)

def how_many(kind):
    sockets = []
    try:
        while True:
            sockets.append(socket.socket(socket.AF_INET, kind))
    except OSError:
        for sock in sockets:
            sock.close()
    return len(sockets)

def connect(port):
    sock = socket.socket()
    sock.connect(("192.0.2.1", port))
    sock.setblocking(False)
    sock.setsockopt(6, socket.TCP_NODELAY, 1)
    return sock

def writes_until_blocked(size):
    sock, data, count = connect(1), bytes(size), 0
    timer = machine.Timer(-1)
    try:
        while True:
            timer.init(mode=timer.ONE_SHOT, period=30, callback=lambda _: sock.close())
            if not sock.write(data):
                return None
            count += 1
            time.sleep_ms(1)
    except OSError:
        return count
    finally:
        timer.deinit()
        time.sleep_ms(1000)
        sock.close()

def segments_taken_unread():
    sock = connect(2)
    time.sleep_ms(150)
    count = len(sock.read(100))
    sock.close()
    time.sleep_ms(500)
    return count

def first_request_waits():
    listener = socket.socket()
    listener.bind(("0.0.0.0", 502))
    listener.listen(2)
    caller = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    waits = []
    for _ in range(2):  # the first only finds the timer's beat
        caller.sendto(b"call me", ("192.0.2.1", 3))
        time.sleep_ms(20)
        sock = listener.accept()[0]
        began = time.ticks_ms()
        sock.recv(1)
        waits.append(time.ticks_diff(time.ticks_ms(), began))
        sock.close()
    return waits[1]

def seconds_held_after_close():
    sock = connect(4)
    time.sleep_ms(20)
    sock.close()
    seconds = 0
    while how_many(socket.SOCK_STREAM) < 5:
        time.sleep_ms(1000)
        seconds += 1
    return seconds

print("limits", json.dumps({
    "tcp": how_many(socket.SOCK_STREAM),
    "udp": how_many(socket.SOCK_DGRAM),
    "writes": [writes_until_blocked(size) for size in (11, 100, 259)],
    "unread": segments_taken_unread(),
    "held_s": seconds_held_after_close(),
    "first_ms": first_request_waits(),
}), "found")
"""


def play_along(host):
    def later(delay_ms, action):
        host.clock.create_alarm(action).schedule(delay_ms * 1_000_000)

    def stop_reading(stream):
        stream.on_data = lambda stream: setattr(stream, "window", 2000)
        later(900, stream.abort)

    def trickle(stream):
        for number in range(25):
            later(10 + 2 * number, lambda: stream.send(b"x"))

    def call(data, port):
        stream = host.connect(502)
        stream.send(b"x")

    host.listeners[1], host.listeners[2], host.responders[3] = stop_reading, trickle, call
    host.listeners[4] = lambda stream: later(10, lambda: setattr(stream, "vanished", True))
