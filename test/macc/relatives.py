from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.manoeuvre_files import built_in_scenes, read_manoeuvre
from bipm_mpc.sim.scenario import scenario_of


def relative(name, pace=1.0, side=1, seed=0):
    """The scene with its speeds and distances times `pace`, and with `side` -1 mirrored."""
    content = read_manoeuvre(built_in_scenes()[name]).model_dump()
    content["set_speed"] = pace * (content["set_speed"] or content["speed"])
    content["speed"] *= pace
    content["sensing"]["seed"] = seed
    # Cornering stays as hard.
    content["road"]["curvature"] = [
        (pace * at, side * bend / pace**2) for at, bend in content["road"]["curvature"]
    ]
    for each in content["objects"]:
        each["distance"] *= pace
        for key, factor in (("speed", pace), ("lane", side), ("offset", side)):
            each[key] = [(time, factor * value) for time, value in each[key]]
    for expected in filter(None, (content["expect"]["goes_on"], content["expect"]["settles"])):
        expected["speed"] *= pace
    return scenario_of(Manoeuvre.model_validate(content), name)
