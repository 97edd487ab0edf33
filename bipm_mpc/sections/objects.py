"""Choosing among the objects of a list."""

from bipm_mpc.params.section import Section, parameter


class ObjectParams(Section):
    """Which objects of a list are in our way."""

    own_width: float = parameter(1.8, "Our vehicle's width.", "m", 0.05, 10.0)
    default_width: float = parameter(
        1.8, "Width of an object for which the sensor gives none.", "m", 0.0, 10.0
    )
    margin: float = parameter(
        0.25, "Moving traffic this near our side is in our way; standing things at half of it.", "m", 0.0, 5.0
    )
    car_length: float = parameter(4.5, "Room that each car ahead takes up in a queue.", "m", 0.0, 30.0)
