"""Small SUMO scenarios, one for each kind of junction. Half of the cars are of the type `ours`."""

import subprocess
from pathlib import Path

import sumo

ARMS = {"w": (-1, 0), "e": (1, 0), "s": (0, -1), "n": (0, 1)}
TYPES = """<vType id="ours" length="4.5" speedFactor="1" speedDev="0"/><vType id="human"/>
<vTypeDistribution id="mix" vTypes="ours human"/>"""


def node(name, x, y, kind="priority"):
    return f'<node id="{name}" x="{x}" y="{y}" type="{kind}"/>'


def edge(start, end, speed=13.9, priority=1, lanes=1):
    ends = f'id="{start}{end}" from="{start}" to="{end}"'
    return f'<edge {ends} speed="{speed}" priority="{priority}" numLanes="{lanes}"/>'


def flows(pairs, period, until):
    return "".join(
        f'<flow id="{start}-{end}" type="mix" from="{start}" to="{end}" end="{until}" '
        f'period="exp({1 / period})" departSpeed="max" departLane="best"/>'
        for start, end in pairs
    )


def trip(name, kind, start, end, depart=0, inside="", position="base"):
    return (
        f'<trip id="{name}" type="{kind}" depart="{depart}" from="{start}" to="{end}" '
        f'departSpeed="max" departPos="{position}">{inside}</trip>'
    )


def scenario(folder, network, demand, additional="", **options):
    """`network` is the nodes, the edges and netconvert's options. Returns the .sumocfg file."""
    nodes, edges, *flags = network
    folder.mkdir(parents=True, exist_ok=True)
    options = {"step-length": 0.1, "collision.check-junctions": "true", "end": 200, **options}
    options |= {"net-file": "a.net.xml", "route-files": "a.rou.xml", "additional-files": "a.add.xml"}
    settings = "".join(f'<{name} value="{value}"/>' for name, value in options.items())
    for name, root, content in (
        ("a.nod.xml", "nodes", nodes),
        ("a.edg.xml", "edges", edges),
        ("a.rou.xml", "routes", TYPES + demand),
        ("a.add.xml", "additional", additional),
        ("a.sumocfg", "configuration", settings),
    ):
        (folder / name).write_text(f"<{root}>{content}</{root}>")
    netconvert = Path(sumo.SUMO_HOME, "bin", "netconvert")
    files = ["-n", "a.nod.xml", "-e", "a.edg.xml", "-o", "a.net.xml", "--no-turnarounds"]
    subprocess.run([netconvert, *files, *flags], cwd=folder, check=True, capture_output=True)
    return folder / "a.sumocfg"


def road(length=150):
    nodes = "".join(node(name, length * place, 0) for place, name in enumerate("abc"))
    return nodes, edge("a", "b") + edge("b", "c")


def merge(kind, speed=22.0, length=250):
    nodes = node("a", -length, 50) + node("b", -length, -50) + node("m", 0, 0, kind) + node("e", 100, 0)
    return nodes, edge("a", "m", speed, 2) + edge("b", "m", speed) + edge("m", "e", speed, 2)


def on_ramp():
    nodes = node("a", -300, 0) + node("b", -200, -50) + node("m", 0, 0) + node("e", 400, 0)
    edges = edge("a", "m", 28, 2, 2) + edge("b", "m", 20) + edge("m", "e", 28, 2, 2)
    return nodes, edges, "--ramps.guess", "--ramps.ramp-length", "180"


def crossroads(kind, *flags, length=120, lanes=1):
    nodes = node("c", 0, 0, kind) + "".join(node(arm, length * x, length * y) for arm, (x, y) in ARMS.items())
    ranks = {arm: {"priority": 1 + (arm in "we"), "lanes": lanes} for arm in ARMS}
    return (
        nodes,
        "".join(edge(arm, "c", **rank) + edge("c", arm, **rank) for arm, rank in ranks.items()),
        *flags,
    )


def roundabout():
    nodes = "".join(
        node(arm, 130 * x, 130 * y) + node(arm.upper(), 20 * x, 20 * y) for arm, (x, y) in ARMS.items()
    )
    ring = "".join(edge(start, end, 8.0, 2) for start, end in ("WS", "SE", "EN", "NW"))
    arms = "".join(edge(arm, arm.upper()) + edge(arm.upper(), arm) for arm in ARMS)
    return nodes, ring + arms + '<roundabout nodes="W S E N" edges="WS SE EN NW"/>'


def turns(inward="{}c", outward="c{}"):
    ways = [(start, end) for start in ARMS for end in ARMS if start != end]
    return [(inward.format(a, a.upper()), outward.format(b, b.upper())) for a, b in ways]


def busy(until):
    """Each kind of network, with traffic from every side for this long."""
    both = [("am", "me"), ("bm", "me")]
    actuated = "traffic_light", "--tls.default-type", "actuated"
    return {
        "zipper": (merge("zipper"), flows(both, 6, until)),
        "give_way": (merge("priority"), flows(both, 8, until)),
        "on_ramp": (on_ramp(), flows(both[:1], 3, until) + flows(both[1:], 7, until)),
        "priority": (crossroads("priority"), flows(turns(), 45, until)),
        "right_before_left": (crossroads("right_before_left"), flows(turns(), 50, until)),
        "all_way_stop": (crossroads("allway_stop"), flows(turns(), 60, until)),
        "actuated": (crossroads(*actuated), flows(turns(), 45, until)),
        "roundabout": (roundabout(), flows(turns("{}{}", "{1}{0}"), 45, until)),
    }
