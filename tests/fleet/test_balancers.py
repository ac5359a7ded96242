"""The HAProxy files that we ship, with real servers on loopback. `trmpc` must be on PATH."""

import contextlib
import os
import signal
import socket
import struct
import subprocess
import threading
import time
from pathlib import Path

import pytest
import trmpc

DEPLOY = Path(__file__).parents[2] / "deploy"
PROBLEM = "dt 0.05\nhorizon 10\nstate x\ncontrol u in [-1, 1]\nder x = u\ncost e = x^2\n"
FILES = ["haproxy.cfg", "haproxy-tcp.cfg"]


def eventually(attempt):
    end = time.monotonic() + 60
    while True:
        try:
            return attempt()
        except (trmpc.NoAnswerError, ConnectionError):
            assert time.monotonic() < end
            time.sleep(0.02)


@pytest.fixture
def start():
    def start(*command, **keywords):
        process = stack.enter_context(subprocess.Popen(command, text=True, **keywords))
        stack.callback(process.kill)
        return process

    with contextlib.ExitStack() as stack:
        yield start


def serve(start, *flags, listen="127.0.0.1:0"):
    command = ["trmpc", "serve", f"--listen={listen}", "--log-level=error", *flags]
    process = start(*command, stdout=subprocess.PIPE)
    process.address = process.stdout.readline().split()[-1]
    return process


def balance(start, file, first, second, **variables):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        front = f"127.0.0.1:{probe.getsockname()[1]}"
    variables.update(TRMPC_FRONT=front, TRMPC_FIRST=first, TRMPC_SECOND=second)
    start("/usr/sbin/haproxy", "-db", "-f", DEPLOY / file, env=variables)
    return front


def step_until_all_answer(client, sessions):
    def attempt():
        for reply in client.step_all(sessions, [[1]] * len(sessions), timeout=0.2):
            if isinstance(reply, Exception):
                raise reply
            assert reply.control < 0

    eventually(attempt)


def test_a_gateway_has_more_than_a_hundred_sessions_on_one_connection(start):
    front = balance(start, "haproxy.cfg", serve(start).address, serve(start).address)
    with eventually(lambda: trmpc.connect(front)) as client:
        sessions = [client.open(PROBLEM) for _ in range(110)]
        step_until_all_answer(client, sessions)
        port = int(front.rpartition(":")[2])
        table = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
        assert sum(row[1].endswith(f":{port:04X}") and row[3] == "01" for row in table) == 1


@pytest.mark.parametrize("file", FILES)
def test_robots_leave_a_server_that_hangs(start, file):
    servers = [serve(start), serve(start)]
    front = balance(start, file, *(server.address for server in servers))
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(eventually(lambda: trmpc.connect(front))) for _ in range(24)]
        sessions = [client.open(PROBLEM) for client in clients]
        step_until_all_answer(clients[0], sessions)
        servers[0].send_signal(signal.SIGSTOP)
        os.waitpid(servers[0].pid, os.WUNTRACED)
        step_until_all_answer(clients[0], sessions)
        assert any(session.reconnects.reopened for session in sessions)


def test_mutual_tls_passes_through_the_tcp_balancer(start, tmp_path):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=fleet "
        "-addext subjectAltName=DNS:fleet -keyout key -out pem"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    pem, key = tmp_path / "pem", tmp_path / "key"
    flags = [f"--tls-cert={pem}", f"--tls-key={key}", f"--tls-client-ca={pem}"]
    front = balance(start, "haproxy-tcp.cfg", *(serve(start, *flags).address for _ in range(2)))
    identity = {"ca_file": pem, "server_name": "fleet", "certificate_file": pem, "key_file": key}
    with eventually(lambda: trmpc.connect(front, **identity)) as client:
        assert client.open(PROBLEM).step([1]).control < 0


class NameServer:
    """Answers every question for an IPv4 address with `answer`."""

    def __init__(self, answer):
        self.answer = answer
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.socket.getsockname()[1]}"
        self.thread = threading.Thread(target=self.run)
        self.thread.start()

    def run(self):
        while (asked := self.socket.recvfrom(512))[0]:
            query, client = asked
            question = query[12 : query.index(0, 12) + 5]
            wanted = question[-4:-2] == b"\0\1"
            head = query[:2] + struct.pack(">5H", 0x8180, 1, wanted, 0, 0)
            record = struct.pack(">3HIH", 0xC00C, 1, 1, 1, 4) + socket.inet_aton(self.answer)
            self.socket.sendto(head + question + record * wanted, client)

    def close(self):
        self.socket.sendto(b"", self.socket.getsockname())
        self.thread.join()
        self.socket.close()


@pytest.mark.parametrize("file", FILES)
def test_the_balancer_follows_a_name_to_a_new_address(start, file):
    old = serve(start, listen="127.0.0.2:0")
    port = old.address.rpartition(":")[2]
    serve(start, listen=f"127.0.0.3:{port}")
    with contextlib.closing(NameServer("127.0.0.2")) as names:
        servers = f"first.test:{port}", f"second.test:{port}"
        front = balance(start, file, *servers, TRMPC_RESOLVER=names.address)
        with eventually(lambda: trmpc.connect(front)) as client:
            session = client.open(PROBLEM)
            names.answer = "127.0.0.3"
            old.kill()
            assert session.step([1]).control < 0
            assert session.reconnects.reopened == 1
