import pytest
from traces.bag_makers import write_bag

from bipm_mpc.messages.types import CONTROLLER_DETAIL, CONTROLLER_STATUS
from bipm_mpc.traces.bags.bag import open_bag
from bipm_mpc.traces.bags.recording import Recording
from bipm_mpc.traces.options import RecordingOptions
from bipm_mpc.traces.reading import Account


@pytest.mark.parametrize("late_by", [-0.55, 0.0, 0.55])
def test_a_resume_finds_its_tick_in_whatever_order_it_was_recorded(tmp_path, late_by):
    records = []
    for index in range(20):
        # The node restarts halfway, and one detail is lost.
        time, fields = 1 + index / 10, {"header.stamp": 1 + index / 10, "tick": index % 10}
        records.append(("/controller/status", CONTROLLER_STATUS, time, fields | {"parameters": "{}"}))
        if index != 7:
            records.append(
                (
                    "/controller/detail",
                    CONTROLLER_DETAIL,
                    time + late_by,
                    fields | {"resume": index in (3, 19)},
                )
            )
    account = Account()
    path = write_bag(tmp_path / "bag", sorted(records, key=lambda record: record[2]))
    with open_bag(path, account.warnings) as bag:
        ticks = list(Recording(bag, RecordingOptions({}), account).status_ticks())
    assert [index for index, tick in enumerate(ticks) if tick.resume] == [3, 19]
    assert account.warnings == [
        "the bag lacks the details of 1 tick(s), and any resume, set speed, objects or route in them"
    ]
