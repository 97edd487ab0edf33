"""The point nearest a target that lies on a circle and inside an ellipse."""

from bipm_mpc.graph import Graph

graph = Graph()
x, target = graph.variable("x", 2), graph.parameter("target", 2)
graph.cost(lambda x, target: x - target, x, target, name="distance")
graph.equality(lambda x: x[0] ** 2 + x[1] ** 2 - 1, x, name="circle")
graph.inequality(lambda x: 4 * x[0] ** 2 + x[1] ** 2 / 4 - 1, x, name="ellipse")

solver = graph.compile(backend="bipm")
result = solver.solve({"target": [1, 1]}, start={"x": [0.1, 0.1]})

if __name__ == "__main__":
    print(result.report())
    print("x =", result["x"])
