import math

import pytest

from bipm_mpc import load_params
from bipm_mpc.errors import UserError
from bipm_mpc.sim.manoeuvre_files import read_manoeuvre


@pytest.fixture
def write(tmp_path):
    def write(text):
        (path := tmp_path / "mine.yaml").write_text(text)
        return path

    return write


@pytest.mark.parametrize(
    ("text", "number"),
    [("010", 10), ("08", 8), ("1e1", 10), ("1_0", 10), ("+12.", 12), ("'010'", 10), ("!!int 010", 10)],
)
def test_a_number_is_read_as_in_a_parameter_file(write, caplog, text, number):
    assert load_params(write(f"set_speed: {text}")).set_speed == number
    lines = f"duration: {text}\nspeed: 0\nleads: [speed: [[0, {text}]]]\nparams: {{horizon: {text}}}"
    read = read_manoeuvre(write(lines))
    assert read.duration == read.leads[0].speed[0][1] == read.params["horizon"] == number
    assert not caplog.text


@pytest.mark.parametrize("text", ["yes", "true", "Off", "2024-01-01", "2024-13-45", "0x_", "9" * 5000])
@pytest.mark.parametrize("line", ["set_speed: {}", "grade: {}", "sensing: {{range: [{}]}}"])
def test_what_is_no_number_is_refused_by_its_key(write, line, text):
    with pytest.raises(UserError, match=line.partition(":")[0]):
        read_manoeuvre(write("duration: 9\nspeed: 1\n" + line.format(text)))


@pytest.mark.parametrize(("text", "number"), [("1:30", 90), ("1:00:00.5", 3600.5), ("0x10", 16), ("0b11", 3)])
def test_a_stored_number_in_another_base_keeps_its_meaning_with_a_warning(write, caplog, text, number):
    assert read_manoeuvre(write(f"speed: 1\nduration: {text}")).duration == number
    assert f"line 2: {text} is read as {number}" in caplog.text


def test_truths_infinities_dates_and_merges_keep_their_meaning(write):
    read = read_manoeuvre(
        write(
            "description: 2024-13-45\nduration: 9\nspeed: 1\nset_speed: ~\n"
            "leads: [&car {speed: 3, gap: 20, leaves: .inf}, {<<: *car, appears: 2, speed: 4}]\n"
            "sensing: {track_ids: yes, lead_faults: [gap: -.inf]}\nexpect: {no_contact: off}\n"
            "params: {plant: {reports_speeds: no}}\n"
        )
    )
    assert (read.description, read.set_speed) == ("2024-13-45", 40)
    assert (read.leads[1].gap, read.leads[1].speed, read.leads[1].leaves) == (20, ((0, 4),), math.inf)
    assert read.sensing.track_ids and read.sensing.lead_faults[0].gap == -math.inf
    assert read.expect.no_contact is False and read.params["plant.reports_speeds"] is False


def test_a_second_document_is_not_dropped_in_silence(write):
    with pytest.raises(UserError, match=r"line 4: .* only one manoeuvre"):
        read_manoeuvre(write("duration: 9\nspeed: 1\n---\nspeed: 2"))
