"""Imports point down the layers of docs/architecture.md."""

import ast

LAYERS = [["params"], ["solvers"], ["graph"], ["macc"], ["sim", "traces"], ["evaluation"], ["cli", "nodes"]]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imports(root):
    for package in HEIGHT:
        for source in (root / "bipm_mpc" / package).rglob("*.py"):
            for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    yield from ((package, source.name, alias.name.split(".")) for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    yield package, source.name, node.module.split(".")


def test_no_import_points_up(root):
    ours = [
        (package, file, name[1])
        for package, file, name in imports(root)
        if name[0] == "bipm_mpc" and name[1:]
    ]
    assert len(ours) > 100
    assert [found for found in ours if HEIGHT.get(found[2], 0) > HEIGHT[found[0]]] == []


def test_only_the_nodes_import_rclpy(root):
    assert {package for package, _, name in imports(root) if name[0] == "rclpy"} == {"nodes"}
