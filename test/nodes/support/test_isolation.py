import os
import socket

from bipm_mpc.nodes.support.isolation import confined, confined_environment, free_domain


def test_two_simulations_never_share_a_domain():
    with free_domain() as first, free_domain() as second:
        assert first != second


def test_the_users_own_domain_is_avoided(monkeypatch):
    with free_domain() as usual:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(usual))
    with free_domain() as domain:
        assert domain != usual


def test_a_domain_with_a_node_in_it_is_avoided():
    with socket.socket(type=socket.SOCK_DGRAM) as node:
        with free_domain() as taken:
            node.bind(("127.0.0.1", 7400 + 250 * taken + 10))
        with free_domain() as domain:
            assert domain != taken


def test_ways_to_other_machines_are_closed_and_then_restored(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    before = dict(os.environ)
    with confined() as domain:
        assert os.environ["ROS_DOMAIN_ID"] == str(domain)
        assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert "ROS_STATIC_PEERS" not in os.environ
    assert dict(os.environ) == before


def test_humble_gets_its_own_switch(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert confined_environment(5)["ROS_LOCALHOST_ONLY"] == "1"
    assert "MaxAutoParticipantIndex>32" in confined_environment(5)["CYCLONEDDS_URI"]
