import socket

import pytest
import rclpy
import trmpc
from peer import Peer


@pytest.fixture(scope="session")
def ros():
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.exit("ROS may run only where loopback is all there is: use scripts/test-ros", 1)
    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture(scope="session")
def server(ros):
    """For nodes to share, so that their problem is compiled once."""
    with trmpc.local("--max-load=0") as client, client.open(builtin="differential"):
        yield client.address


@pytest.fixture
def peer(ros):
    peer = Peer()
    yield peer
    peer.close()
