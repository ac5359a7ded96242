"""Real servers to kill, and a relay that breaks the network on the way to them."""

import concurrent.futures
import contextlib
import itertools
import select
import signal
import socket
import subprocess
import threading

import grpc
from trmpc._messages import wire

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
    """Passes each connection to the next of some loopback ports.

    `mode` is "pass", "drop replies" or "refuse".
    """

    def __init__(self, *addresses):
        self.mode = "pass"
        self._targets = itertools.cycle(int(address.rpartition(":")[2]) for address in addresses)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._peers = {}
        self._servers = set()
        self._lock = threading.Lock()
        self._running = True
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()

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
        server = socket.create_connection(("127.0.0.1", next(self._targets)))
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


class EarlierServer:
    """Stands before a real server and acts as the release: no step_all, and no later checkpoint."""

    def __init__(self, address, knows_step_all=False):
        self.kinds = []  # Of the requests on its streams
        self._knows_step_all = knows_step_all
        self._behind = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
        methods = {
            "Control": grpc.stream_stream_rpc_method_handler(self._control),
            "ListProblems": grpc.unary_unary_rpc_method_handler(lambda request, context: b""),
        }
        service = grpc.method_handlers_generic_handler(wire.SERVICE.strip("/"), methods)
        self._server = grpc.server(concurrent.futures.ThreadPoolExecutor(16), [service])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._server.stop(0).wait()
        self._behind.close()

    def _control(self, requests, context):
        answers = self._behind.stream_stream(wire.SERVICE + "Control")(map(self._spoil, requests))
        with contextlib.suppress(grpc.RpcError):
            for data in answers:
                response = wire.ControlResponse.FromString(data)
                if response.HasField("open") and not self._knows_step_all:
                    response.open.ClearField("server_id")
                yield response.SerializeToString()

    def _spoil(self, data):
        request = wire.ControlRequest.FromString(data)
        self.kinds.append(request.WhichOneof("request"))
        if self._knows_step_all:
            return data
        if request.HasField("step_all") or request.open.want_recipe:
            return data + b"\xf8\x01\x01"  # Field 31, which no server knows
        if checkpoint := request.open.checkpoint:
            request.open.checkpoint = checkpoint[:5] + b"\xff" + checkpoint[6:]  # Its version
        return request.SerializeToString()
