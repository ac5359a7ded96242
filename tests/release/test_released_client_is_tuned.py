"""The release's client knows nothing of tuning, and must not mind it."""

import json
import subprocess
import sys
import urllib.request

ROBOT = """
import sys, trmpc
text = '''
dt 0.1
horizon 9
state x
control u in [-1, 1]
param goal = 9
der x = u
cost off = (x - goal)^2
'''
with trmpc.connect(sys.argv[1]) as client, client.open(text, epsilon=1) as session:
    for _ in sys.stdin:
        print(round(session.step([0]).control[0]), flush=True)
"""


def test_it_obeys_tuning_keeps_it_over_a_handover_and_outlives_a_crash(
    release, request, monkeypatch
):
    def start(*command):
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        request.addfinalizer(lambda: (process.kill(), process.communicate()))
        return process

    def serve(address):
        server = start("trmpc", "serve", "--allow-tune", "--log-level=off", "--listen", address)
        return server, server.stdout.readline().split()[-1]

    def step():
        print(file=robot.stdin, flush=True)
        return int(robot.stdout.readline())

    def post(name, **body):
        origin = {"Origin": url.rsplit("/", 2)[0]}
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(
            urllib.request.Request(url + name, json.dumps(body).encode(), origin)
        ) as answer:
            return json.load(answer)

    monkeypatch.setenv("PYTHONPATH", str(release / "clients/python/src"))
    server, address = serve("127.0.0.1:0")
    robot = start(sys.executable, "-c", ROBOT, address)
    url = start("trmpc", "watch", "--server", address).stdout.readline().split()[-1]
    assert step() == 1
    key = post("fleet")["sessions"][0]["key"]
    assert post("tune", key=key, params={"goal": [-9]}, options={"update": "cem"}) == {}
    assert step() == -1

    server.terminate()
    server.wait()
    server, _ = serve(address)
    assert step() == -1
    server.kill()
    server.wait()
    serve(address)
    assert step() == 1
