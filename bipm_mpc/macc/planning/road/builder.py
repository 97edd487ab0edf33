"""The graph as one term sees it."""

from typing import Any


class Builder:
    """Has every method of `Graph`. Variables and parameters get `prefix`, so that names cannot clash."""

    def __init__(self, graph: Any, prefix: str) -> None:
        self._graph, self._prefix = graph, prefix

    def variable(self, name: str, *arguments: Any, **options: Any) -> Any:
        return self._graph.variable(self._prefix + name, *arguments, **options)

    def parameter(self, name: str, *arguments: Any, **options: Any) -> Any:
        return self._graph.parameter(self._prefix + name, *arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._graph, name)
