"""Keeps a simulation's DDS discovery on this machine, in a domain of its own, away from any real car.

Only the standard library is used here, since the launch files import it.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from bipm_mpc.errors import UserError

# Higher domains have ports in Linux's ephemeral range.
_DOMAINS = [*range(61, 101), *range(1, 61)]
# Settings that could open the way to other machines again.
_ESCAPES = (
    "CYCLONEDDS_URI",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS2_EASY_MODE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
)
# On loopback Humble's Cyclone DDS has room for 10 processes, too few for a platoon. Jazzy sets this itself.
_MORE_PARTICIPANTS = (
    "<CycloneDDS><Domain><Discovery>"
    "<MaxAutoParticipantIndex>32</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)


def confined_environment(domain: int) -> dict[str, str]:
    """This process's environment, changed so that a node in it finds only local peers, in `domain`."""
    environment = {name: value for name, value in os.environ.items() if name not in _ESCAPES}
    environment |= {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if environment.get("ROS_DISTRO") == "humble":
        environment |= {"ROS_LOCALHOST_ONLY": "1", "CYCLONEDDS_URI": _MORE_PARTICIPANTS}
    if "zenoh" in environment.get("RMW_IMPLEMENTATION", ""):
        # Zenoh ignores the discovery range, so fall back on the default DDS.
        del environment["RMW_IMPLEMENTATION"]
    return environment


@contextmanager
def free_domain() -> Iterator[int]:
    """A domain that is not the user's own and that no node on this machine uses, held until the exit."""
    for domain in _DOMAINS:
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        # DDS listens on base (multicast) and from base + 10 (unicast). Base + 9 is spare: it is our claim.
        base = 7400 + 250 * domain
        with socket.socket(type=socket.SOCK_DGRAM) as claim:
            if _binds(claim, base + 9) and all(map(_is_free, [base, *range(base + 10, base + 42)])):
                yield domain
                return
    raise UserError("every ROS domain from 1 to 100 is in use on this machine")


@contextmanager
def confined() -> Iterator[int]:
    """Confine the nodes that this process and its children make meanwhile. Yields their domain."""
    before = dict(os.environ)
    with free_domain() as domain:
        _replace_environment(confined_environment(domain))
        try:
            yield domain
        finally:
            _replace_environment(before)


def _replace_environment(environment: dict[str, str]) -> None:
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)


def _binds(holder: socket.socket, port: int) -> bool:
    try:
        holder.bind(("127.0.0.1", port))
    except OSError:
        return False
    return True


def _is_free(port: int) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        return _binds(probe, port)
