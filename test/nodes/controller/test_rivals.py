"""Who else is listed as commanding the vehicle."""

from types import SimpleNamespace

import pytest

from bipm_mpc import load_params

Rivals = pytest.importorskip("bipm_mpc.nodes.controller.commands", exc_type=ImportError).Rivals


@pytest.mark.parametrize(
    ("other", "warns"), [("watchdog", False), ("_NODE_NAME_UNKNOWN_", False), ("rival", True)]
)
def test_only_a_named_second_controller_is_warned_of(other, warns):
    publishers = [SimpleNamespace(node_name=name, node_namespace="/") for name in ("controller", other)]
    node = SimpleNamespace(
        params=load_params(None, {"node.lockstep": True}),
        get_publishers_info_by_topic=lambda _: publishers,
        get_name=lambda: "controller",
        get_namespace=lambda: "/",
    )
    commands = SimpleNamespace(topic="/command/force", topics=["/command/force"])
    assert bool(Rivals(node, commands).look_around()) == warns
