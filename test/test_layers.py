"""Imports point down the layers of docs/architecture.md, and form no cycle. Late imports count too."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

LAYERS = "tables params sections solvers graph macc config messages traces sim evaluation nodes cli".split()  # noqa: SIM905


def imports_of(package):
    """Pairs of an importing module and an imported one, each as the tuple of its name's parts."""
    files = {
        path.relative_to(package.parent).with_suffix("").parts: path
        for path in package.rglob("*.py")
        # A __main__ is a program that nothing imports, so it stands above every layer.
        if not path.is_relative_to(package / "msg") and path.stem != "__main__"
    }

    def module(name):
        parts = tuple(name.split("."))
        return next((found for found in (parts, (*parts, "__init__")) if found in files), None)

    for importer, path in files.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield importer, module(alias.name) or tuple(alias.name.split("."))
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), ".".join(importer[:-1]))
                for alias in node.names:
                    yield importer, module(f"{base}.{alias.name}") or module(base) or tuple(base.split("."))


def cycle_in(pairs):
    graph = defaultdict(set)
    for importer, imported in pairs:
        graph[importer].add(imported)
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return [".".join(parts) for parts in error.args[1]]
    return None


def among_siblings(pairs):
    """Each import as one between two files or folders that lie side by side.

    An __init__.py is its folder's front: it imports the folder's parts, and is no sibling of theirs.
    """
    for importer, imported in pairs:
        depth = next((n for n, (a, b) in enumerate(zip(importer, imported, strict=False), 1) if a != b), 0)
        if depth > 1 and "__init__" not in (importer[depth - 1], imported[depth - 1]):
            yield importer[:depth], imported[:depth]


@pytest.fixture(scope="module")
def imports(root):
    found = set(imports_of(root / "bipm_mpc"))
    assert len(found) > 1000
    return found


def test_every_folder_has_its_layer(root):
    assert {path.parent.name for path in root.glob("bipm_mpc/*/__init__.py")} - {"msg"} <= set(LAYERS)


def test_no_import_points_up(imports):
    height = {("bipm_mpc", name): height for height, name in enumerate(LAYERS)}
    assert [(a, b) for a, b in imports if a[:2] in height and height.get(b[:2], 0) > height[a[:2]]] == []


def test_no_cycle_among_modules(imports):
    assert cycle_in(imports) is None


def test_no_cycle_among_folders(imports):
    assert cycle_in(among_siblings(imports)) is None


def test_only_the_nodes_import_rclpy(imports):
    assert {importer[1] for importer, imported in imports if imported[0] == "rclpy"} == {"nodes"}


def test_no_two_classes_share_a_name(root):
    """The generated messages are named by ROS, and a nested class by its owner."""
    homes = defaultdict(list)
    for path in set(root.glob("bipm_mpc/**/*.py")) - set(root.glob("bipm_mpc/msg/*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(str(path.relative_to(root)))
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_a_node_without_a_route_file_loads_no_reader_of_files(root):
    pytest.importorskip("rclpy")
    code = (
        "import sys, bipm_mpc.nodes.controller.node; from bipm_mpc.cli import nodes;"
        "nodes._course(nodes._parser().parse_args(['controller'])); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split()
    readers = ("bipm_mpc.tables", "bipm_mpc.traces.bags", "bipm_mpc.traces.xml_files")
    assert [name for name in loaded if name.startswith(readers)] == []


@pytest.mark.parametrize(
    ("back", "among_modules"),
    [
        ("def late():\n    import top.a.one", True),
        ("if TYPE_CHECKING:\n    from top.a import one", True),
        ("from ..a.one import name", True),
        ("from top.a.other import name", False),
    ],
)
def test_a_hidden_cycle_is_found(tmp_path, back, among_modules):
    for name, text in {"a/one.py": "from top.b import two", "a/other.py": "", "b/two.py": back}.items():
        path = tmp_path / "top" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    found = set(imports_of(tmp_path / "top"))
    assert bool(cycle_in(found)) is among_modules
    assert set(cycle_in(among_siblings(found))) == {"top.a", "top.b"}
