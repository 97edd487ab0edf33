"""Driving a route."""

from bipm_mpc.params.section import Section, parameter


class RouteParams(Section):
    """Driving along a route."""

    time_price: float = parameter(
        1.15,
        "What time is worth against energy. At 1, a motorway's limit is just the best speed on the flat; "
        "less is slower and thriftier, there and from stop to stop.",
        "",
        0.05,
        100.0,
    )
    stop_margin: float = parameter(1.0, "How far before a stop line to come to rest.", "m", 0.02, 20.0)
