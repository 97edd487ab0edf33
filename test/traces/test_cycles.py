import numpy as np
import pytest

from bipm_mpc.errors import UserError
from bipm_mpc.traces.lead import load_lead


@pytest.mark.parametrize(
    ("name", "seconds", "top_kmh", "km"),
    [
        ("wltc_3b", 1800, 131.3, 23.27),
        ("udds", 1369, 91.25, 11.99),
        ("hwfet", 765, 96.4, 16.51),
        ("us06", 600, 129.2, 12.89),
    ],
)
def test_a_built_in_cycle_has_its_published_figures(name, seconds, top_kmh, km):
    lead = load_lead(name)
    assert lead.name == name
    assert np.array_equal(lead.time, np.arange(seconds + 1))
    assert lead.speed.max() * 3.6 == pytest.approx(top_kmh, abs=0.05)
    assert lead.speed.sum() / 1000 == pytest.approx(km, abs=0.01)


def test_a_misspelt_cycle_gets_the_nearest_name():
    with pytest.raises(UserError, match="did you mean 'wltc_3b'"):
        load_lead("wltc3b")
