"""Labels mean what they say."""

import pytest
from measurements import (
    assert_holds,
    compiled,
    line,
    noted,
    rows,
    shifter,
    stored,
    table,
    write_states,
)
from peers import board_of

from ttdcompiler import InputError, calibrate

CODES = (0, 1, 2, 5, 10, 11, 15)


@pytest.mark.parametrize(
    "name",
    [
        lambda k: f"state{k}",
        lambda k: f"PE44820_2.4GHz_{k:03d}_25C",
        lambda k: f"ps_2port_{k}",
        lambda k: f"adar_rx_{k}",
        lambda k: f"s_{k:04b}",
        lambda k: f"s_{k:b}",
        lambda k: f"0b{k:04b}",
        lambda k: f"0x{k:02X}",
        lambda k: f"state_{k:02X}",
        lambda k: f"word_{k:x}h",
        lambda k: f"ps_{k * 22.5:g}deg",
        lambda k: f"ps_{k * 22.5:.1f}deg".replace(".", "p"),
        lambda k: f"ps {k * 22.5:g}°".replace(".", ","),
        lambda k: f"ps_{int(k * 22.5)}_deg",
        lambda k: f"ps_{-k * 22.5:g}deg",
        lambda k: f"ps_m{k * 22.5:g}deg",
        lambda k: f"state{k}_{k * 22.5}deg",
        lambda k: f"run{CODES.index(k) + 40}_{k * 22.5}deg",
        lambda k: f"code{k}_2025-03-{k + 1:02d}_{120000 + 17 * k}",
        lambda k: f"state{k}" + "_retry2" * (k == 5),
    ],
)
def test_every_way_to_name_a_state_gives_its_code(tmp_path, name):
    states = shifter(4, CODES)
    folder = write_states(tmp_path / "s", {name(k): s for k, s in states.items()}, "{}.s2p")
    assert_holds(calibrate(folder, tmp_path / "c.json", part="maps-010144"), states)
    assert stored(calibrate(folder, tmp_path / "c.json")).kind == "phase"


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Code (bin)", lambda k: f"{k:b}"),
        ("state", lambda k: f"{k:06b}"),
        ("Code (hex)", lambda k: f"{k:X}"),
        ("state", lambda k: f"{k:02x}"),
        ("Word", lambda k: f"{k:02X}h"),
        ("state", lambda k: f"{k:.6e}"),
        ("state", lambda k: f"State {k}"),
        ("State (deg)", lambda k: k * 22.5),
        ("Nominal Phase [°]", lambda k: k * 22.5),
        ("Phase State", lambda k: f"{k * 22.5} deg"),
    ],
)
def test_every_way_to_label_a_row_gives_its_code(tmp_path, heading, cell):
    text = rows(f"{heading},lag_deg", [(cell(k), k * 22.5) for k in CODES])
    result = calibrate(table(tmp_path, text), tmp_path / "c.json", part="maps-010144")
    assert result.findings[0].codes == CODES


@pytest.mark.parametrize("name", ["{:g}ps", "td_{:g}psec"])
def test_delays_become_codes_through_the_layer_that_is_compiled(tmp_path, name):
    states = {name.format(ps): line(300 + ps) for ps in (0, 20, 40, 140)}
    result = calibrate(write_states(tmp_path / "s", states, "{}.s2p"), tmp_path / "c.json")
    for step, codes in ((20, [0, 1, 2, 7]), (10, [0, 2, 4, 14])):
        assert compiled(board_of((4, 4, step)), result).job.board.measured[0].codes == codes
    with pytest.raises(InputError, match="state of 140 ps, and 'l0' sets 0 to 75 ps"):
        compiled(board_of((4, 4, 5)), result)
    with pytest.raises(InputError, match="labels are in ps, and 'l0' sets a phase"):
        compiled(board_of((4, 4)), result)


def test_two_settings_never_share_a_code(tmp_path):
    text = rows("state (deg),lag", [(d, d) for d in (0, 10, 90, 360)])
    result = calibrate(table(tmp_path, text), tmp_path / "c.json")
    assert noted(result, "360 deg is the one at 0 deg")
    with pytest.raises(InputError, match="0 and 10 are both nearest to code 0"):
        compiled(board_of((4, 2)), result)


def test_labels_picks_the_degrees_where_names_also_count_the_states(tmp_path):
    states = shifter(8, (0, 16, 32, 48))
    named = {f"{k // 16}_{k * 360 / 256}deg": s for k, s in states.items()}
    folder = write_states(tmp_path / "s", named)
    with pytest.raises(InputError, match=r"16 times as much.*--labels"):
        calibrate(folder, tmp_path / "c.json", part="pe44820", carrier=10e9)
    assert_holds(calibrate(folder, tmp_path / "c.json", part="pe44820", labels="deg"), states)


@pytest.mark.parametrize("name", ["{:g}V", "V{:g}", "bias_{:g}"])
def test_volts_are_numbered_in_order_and_a_gap_is_named(tmp_path, name):
    states = {name.format(volts): line(0, 0, 20 * volts) for volts in (0, 2, 4, 8, 10)}
    result = calibrate(write_states(tmp_path / "s", states, "{}.s2p"), tmp_path / "c.json")
    assert result.findings[0].codes == (0, 1, 2, 3, 4)
    assert noted(result, "closed a gap after 4")
    assert noted(compiled(board_of((4, 8)), result), "it is used as measured")


@pytest.mark.parametrize("bits", [3, 8])
def test_states_that_count_from_one_are_told_by_the_last(tmp_path, bits):
    text = rows("state,lag", [(k + 1, k * 360 / 2**bits) for k in range(2**bits)])
    board = "pe44820-array" if bits == 8 else board_of((4, 3))
    result = calibrate(table(tmp_path, text), tmp_path / "c.json")
    image = compiled(board, result, carrier=2e9)
    assert image.job.board.measured[0].codes == list(range(2**bits))


@pytest.mark.parametrize("word", ["antenna", "Element ", "port", "CH", "cable_"])
@pytest.mark.parametrize("first", [0, 1])
def test_antennas_count_from_zero_or_one(tmp_path, word, first):
    paths = {n: line(100 + 9 * n) for n in range(4)}
    folder = write_states(tmp_path / "s", {n + first: s for n, s in paths.items()}, word + "{}.s2p")
    result = calibrate(folder, tmp_path / "c.json")
    assert_holds(result, paths)
    (placed,) = compiled(board_of((4, 4)), result).job.board.measured
    assert (placed.kind, placed.codes) == ("path", [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("numbers", "flags", "antennas"),
    [
        ([1, 2, 4], {}, [0, 1, 3]),
        ([1, 2, 4], {"rank": True}, [0, 1, 3]),
        ([2, 3, 4], {}, [1, 2, 3]),
        ([2, 3, 4], {"rank": True}, [1, 2, 3]),
        ([2, 3, 4, 5], {}, [0, 1, 2, 3]),
        ([1, 2, 3], {"first": 0}, [1, 2, 3]),
        ([1, 2, 3], {"first": 1}, [0, 1, 2]),
        ([1043, 2210, 2215, 4000], {"rank": True}, [0, 1, 2, 3]),
    ],
)
def test_a_missing_antenna_moves_no_other(tmp_path, numbers, flags, antennas):
    text = rows("antenna,phase_deg", [(n, 30) for n in numbers])
    image = compiled(
        board_of((4, 4)), calibrate(table(tmp_path, text), tmp_path / "c.json", **flags)
    )
    assert image.job.board.measured[0].codes == antennas
    assert noted(image, "leaves out antenna") == (len(antennas) < 4)


@pytest.mark.parametrize("heading", ["antenna,phase_deg", "device,lag_deg,state"])
def test_a_count_that_fits_both_ways_is_asked(tmp_path, heading):
    cells = [(n, 90 * k, k) for n in (1, 2, 3) for k in range(4)]
    text = rows(heading, cells if "device" in heading else [(n, 30) for n in (1, 2, 3)])
    result = calibrate(table(tmp_path, text), tmp_path / "c.json")
    with pytest.raises(InputError, match="--first 0 or --first 1"):
        compiled(board_of((4, 2)), result)


def test_names_with_a_channel_and_a_state_give_each_device_its_table(tmp_path):
    states = {f"ch{n + 1}_state{k}": line(50 * n, 0, 90 * k) for n in range(2) for k in range(4)}
    result = calibrate(write_states(tmp_path / "s", states, "{}.s2p"), tmp_path / "c.json")
    tables = compiled(board_of((2, 2)), result).job.board.measured
    assert [(m.index, m.codes) for m in tables] == [(0, [0, 1, 2, 3]), (1, [0, 1, 2, 3])]
    assert tables[1].group_delays(9e9, 11e9) == pytest.approx(50e-12)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("antenna{}.s2p", {"part": "maps-010144"}, "--kind path"),
        ("path{}.s2p", {}, "--kind path for the first"),
        ("a{0}_b{0}.s2p", {}, "several numbers differ"),
        ("{}deg.s2p", {"kind": "path"}, "not the numbers of antennas"),
    ],
)
def test_names_that_can_mean_two_things_are_asked(tmp_path, name, flags, words):
    with pytest.raises(InputError, match=words):
        calibrate(write_states(tmp_path / "s", shifter(), name), tmp_path / "c.json", **flags)


def test_a_second_try_is_no_hexadecimal_number(tmp_path):
    folder = write_states(tmp_path / "s", {name: line(5) for name in ("0", "1", "1b", "2")})
    with pytest.raises(InputError, match="has the same number, 1"):
        calibrate(folder, tmp_path / "c.json")


@pytest.mark.parametrize(
    ("flags", "levels", "codes"),
    [({"opt": 0}, None, [0, 64]), ({"opt": 1}, None, [256, 320]), ({}, (1, 0), [64, 256])],
)
@pytest.mark.parametrize("heading", ["state", "state (deg)"])
def test_a_pe44820_table_says_its_opt_level(tmp_path, flags, levels, codes, heading):
    labels = (0, 90 if "deg" in heading else 64)
    text = rows(f"{heading},lag", zip(labels, (0, 90), strict=True))
    if levels:
        text = rows(f"{heading},lag,OPT", zip(labels, (0, 90), levels, strict=True))
    result = calibrate(table(tmp_path, text), tmp_path / "c.json", **flags)
    image = compiled("pe44820-array", result, carrier=2e9)
    sent = image.codes["shifter"][0, 0]
    assert sorted(set(sent)) == codes
    assert [frame.data[1] >> 4 & 1 for frame in image.frames()] == (sent >> 8).tolist()


def test_a_map_may_give_settings_or_antennas(tmp_path):
    folder = write_states(tmp_path / "s", {"a": line(0), "b": line(0, 0, 45), "x": line(9)})
    degrees = table(tmp_path, "file,Phase (deg)\nstate_a,0\nstate_b,45\n", "map.csv")
    result = calibrate(folder, tmp_path / "c.json", mapping=degrees, part="maps-010164")
    assert stored(result).codes == [0, 8]
    antennas = table(tmp_path, "antenna,file\n1,state_a\n0,state_b\nthru,state_x\n", "map.csv")
    result = calibrate(folder, tmp_path / "c.json", mapping=antennas, reference="thru")
    assert stored(result).kind == "path"
    assert_holds(result, {0: line(-9, 0, 45), 1: line(-9)})


@pytest.mark.parametrize("name", ["PE44820_{:g}deg", "PS-010164_{:.2f}_deg"])
def test_an_underscore_may_stand_for_the_decimal_point(tmp_path, name):
    states = {name.format(22.5 * k).replace(".", "_"): s21 for k, s21 in shifter(4).items()}
    folder = write_states(tmp_path / "s", states, "{}.s2p")
    assert_holds(calibrate(folder, tmp_path / "c.json", part="maps-010144"), shifter(4))


def test_a_serial_number_is_no_part_of_a_setting(tmp_path):
    states = {f"{n}_{90 * k}deg": s21 for n in (1, 2) for k, s21 in shifter(2).items()}
    with pytest.raises(InputError, match="has the same number"):
        calibrate(write_states(tmp_path / "s", states), tmp_path / "c.json")


def test_most_antennas_with_neither_end_among_them_are_asked(tmp_path):
    file = table(tmp_path, rows("antenna,delay_ps", [(n, 10 * n) for n in range(2, 8)]))
    with pytest.raises(InputError, match=r"antennas 2 to 7 of 8.*--first 0 or --first 1"):
        compiled(board_of((8, 4)), calibrate(file, tmp_path / "c.json"))
    assert stored(calibrate(file, tmp_path / "c.json", first=1)).codes == [1, 2, 3, 4, 5, 6]
    one_cable = calibrate(table(tmp_path, "antenna,delay_ps\n3,20\n"), tmp_path / "c.json")
    assert compiled(board_of((8, 4)), one_cable).job.board.measured[0].codes == [3]
