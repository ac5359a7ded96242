"""Real servers to kill, and a relay that breaks the network on the way to them."""

import contextlib
import select
import signal
import socket
import subprocess
import threading

INTEGRATOR = """
dt 0.05
horizon 20
state x
control u in [-1, 1]
param goal = 0
der x = u
cost error = (x - goal)^2 + 0.01 * u^2
"""

# Each term shows one live value, so a reply's terms tell what the server holds.
MIRROR = """
dt 0.1
horizon 10
state x
control u in [-1, 1] rate [-2, 2]
param goal = 0
param rows[..4, 2]
reference target = 0
map ground outside -1
path route
der x = u
cost error = (x - goal)^2
cost target_now = where(ahead == 0, target, 0)
cost time_now = where(ahead == 0, time, 0)
terminal goal_seen = goal
terminal rows_seen = sum(row[0] * row[1] for row in rows)
terminal cell_seen = ground(12.5, 21.5)
terminal route_seen = distance(route, 0 * x, 0)
"""


class Server:
    def __init__(self, *flags, listen="127.0.0.1:0"):
        command = ["trmpc", "serve", f"--listen={listen}", "--log-level=error", *map(str, flags)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().split()[-1]

    def stop(self, how=signal.SIGKILL):
        self.process.send_signal(how)
        self.process.communicate(timeout=30)


class Relay:
    """Passes bytes to a loopback port. `mode` is "pass", "drop replies" or "refuse"."""

    def __init__(self, address):
        self.mode = "pass"
        self._target = ("127.0.0.1", int(address.rpartition(":")[2]))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._peers = {}
        self._servers = set()
        self._lock = threading.Lock()
        self._running = True
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def cut(self, then="pass"):
        with self._lock:
            for end in self._peers:
                with contextlib.suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)
            self.mode = then

    def stop(self):
        self._running = False
        self._thread.join()
        for end in (self._listener, *self._peers):
            end.close()

    def _run(self):
        while self._running:
            for end in select.select([self._listener, *self._peers], [], [], 0.05)[0]:
                with self._lock:
                    if end is self._listener:
                        self._accept()
                    elif end in self._peers:
                        self._forward(end)

    def _accept(self):
        client = self._listener.accept()[0]
        if self.mode == "refuse":
            client.close()
            return
        server = socket.create_connection(self._target)
        for end in client, server:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers.update({client: server, server: client})
        self._servers.add(server)

    def _forward(self, end):
        with contextlib.suppress(OSError):
            if data := end.recv(1 << 16):
                if not (self.mode == "drop replies" and end in self._servers):
                    self._peers[end].sendall(data)
                return
        other = self._peers.pop(end)
        del self._peers[other]
        end.close()
        other.close()
