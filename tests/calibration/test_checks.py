"""Every calibration is held against its target, when it is made and when it is compiled."""

import json

import numpy as np
import pytest
from measurements import (
    FREQUENCIES,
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

from ttdcompiler import InputError, calibrate, load_image, save_image

TWO_LAYERS = board_of((4, 6, 5), (2, 4))


def lags(tmp_path, cells, heading="state,lag_deg", **flags):
    return calibrate(table(tmp_path, rows(heading, cells)), tmp_path / "c.json", **flags)


def test_compile_says_where_a_file_went_and_how_far_it_lies_from_nominal(tmp_path, ttdc):
    lags(tmp_path, [(k, 22.5 * k + 3 * (-1) ** k, 4) for k in range(16)], "state,lag,loss")
    table(
        tmp_path,
        'layer = [{name="ttd", kind="delay", bits=3, step="9 ps", fanout=2}, {name="ps", kind="phase", bits=4, fanout=2}]',
        "b.toml",
    )
    run = ttdc(
        "compile",
        "--board",
        "b.toml",
        "--carrier",
        "10GHz",
        "--bandwidth",
        "1GHz",
        "--angle",
        9,
        "--calibration",
        "c.json",
        "-o",
        "o",
    )
    assert (
        "'t.csv' went to layer 'ps': 16 of 16 states, 3 deg RMS from nominal, with 4.00 dB more loss"
        in run.out + run.err
    )


@pytest.mark.parametrize(
    ("label", "board", "reading"),
    [
        (lambda k: 45 * k, (4, 9), "deg"),
        (lambda k: 45 * k + 0.5, (4, 6), "deg"),
        (lambda k: f"{16 * k:x}", (4, 7), "hex"),
        (lambda k: 10 * k, (4, 7), "hex"),
        (lambda k: 8 * k, (4, 8), None),
        (lambda k: k, (4, 8), None),
    ],
)
def test_labels_that_fit_better_another_way_are_asked(tmp_path, label, board, reading):
    cells = [(label(k), 45 * k) for k in range(8)]
    with pytest.raises(InputError, match=f"--labels {reading}" if reading else "times as much"):
        compiled(board_of(board), lags(tmp_path, cells))
    if reading:
        codes = (
            compiled(board_of(board), lags(tmp_path, cells, labels=reading))
            .job.board.measured[0]
            .codes
        )
        assert codes == [k << board[1] - 3 for k in range(8)]
    assert compiled(board_of(board), lags(tmp_path, cells, accept="step")).beams == 1


def test_a_word_in_the_order_of_the_wire_is_asked(tmp_path):
    cells = [(f"{k:04b}"[::-1], 22.5 * k) for k in range(16)]
    with pytest.raises(InputError, match="--labels bin-lsb"):
        lags(tmp_path, cells, part="maps-010144")
    assert lags(tmp_path, cells, part="maps-010144", labels="bin-lsb").findings[0].rms_error < 1e-9


@pytest.mark.parametrize(("heading", "step"), [("state,delay_ns", 5), ("state,delay_ps", 0.005)])
def test_a_wrong_unit_is_asked(tmp_path, heading, step):
    with pytest.raises(InputError, match="if a unit is wrong"):
        compiled(board_of((4, 3, 5)), lags(tmp_path, [(k, step * k) for k in range(8)], heading))


@pytest.mark.parametrize("ttd_step", [5, 6.25])
def test_a_shifter_of_switched_lines_does_not_replace_the_delays(tmp_path, ttd_step):
    board = board_of((4, 6, ttd_step * (1 if ttd_step > 5 else 3)), (2, 4))
    folder = write_states(tmp_path / "s", {k: line(200 + 6.25 * k) for k in range(16)})
    with pytest.raises(InputError, match="--layer l1"):
        compiled(board, calibrate(folder, tmp_path / "c.json"))
    assert noted(
        compiled(board, calibrate(folder, tmp_path / "c.json", layer="l1")), "went to layer 'l1'"
    )


def test_phases_are_no_measurement_of_a_delay_layer(tmp_path):
    result = calibrate(write_states(tmp_path / "s", shifter()), tmp_path / "c.json")
    with pytest.raises(InputError, match="measurement of phase, and 'l0' sets a delay"):
        compiled(board_of((4, 3, 20)), result)


def test_bare_numbers_that_count_antennas_are_not_taken_for_states(tmp_path):
    paths = {n: line(300, 6, lag) for n, lag in enumerate((0, 17, 87, 8, 155, -174, 155, -113))}
    result = calibrate(write_states(tmp_path / "s", paths, "m{}.s2p"), tmp_path / "c.json")
    with pytest.raises(InputError, match="--kind path"):
        compiled(board_of((8, 6)), result)


def test_a_data_sheets_sign_is_asked_and_the_answer_is_remembered(tmp_path):
    cells, board = [(k, 22.5 * k) for k in range(16)], board_of((8, 4), spacing="15 mm")
    with pytest.raises(InputError, match=r"--sign lag.*--sign s21"):
        compiled(board, lags(tmp_path, cells, "State,Phase (deg)"))
    with pytest.raises(InputError, match="--sign lag"):
        lags(tmp_path, cells, "State,Phase (deg)", part="maps-010144")
    lagging = compiled(board, lags(tmp_path, cells, "State,Phase (deg)", sign="lag"))
    leading = compiled(board, lags(tmp_path, cells, "State,Phase (deg)", sign="s21"))
    steps = [
        np.diff(image.codes["l0"][0, 0].astype(int)).sum() % 16 for image in (lagging, leading)
    ]
    assert (
        steps[0]
        == np.diff(compiled(board, ()).codes["l0"][0, 0].astype(int)).sum() % 16
        == 16 - steps[1]
    )
    assert noted(leading, "a larger code is a lead")


def test_real_departures_are_used_with_a_note(tmp_path):
    amplified = {k: s21 * 10 for k, s21 in shifter(sign=-1).items()}
    result = calibrate(write_states(tmp_path / "s", amplified), tmp_path / "c.json")
    image = compiled(board_of((4, 3)), result)
    assert noted(image, "a larger code is a lead")
    assert noted(image, "16.0 dB of gain")
    short = compiled(board_of((4, 3)), lags(tmp_path, [(k, 20 * k) for k in range(8)]))
    assert noted(short, "span 140 deg where the same codes of 'l0' span 315 deg")


def test_sweeps_of_the_other_time_convention_are_asked(tmp_path):
    states = write_states(tmp_path / "s", {k: s21.conj() for k, s21 in shifter().items()})
    with pytest.raises(InputError, match="--sign lag"):
        compiled(board_of((4, 3)), calibrate(states, tmp_path / "c.json"))
    paths = write_states(tmp_path / "p", {n: line(-400 - 50 * n) for n in range(4)}, "ant{}.s2p")
    with pytest.raises(InputError, match=r"rises with frequency.*--sign lag.*--delay.*--sign s21"):
        calibrate(paths, tmp_path / "c.json")
    assert calibrate(paths, tmp_path / "c.json", sign="lag").findings[0].low == pytest.approx(
        400e-12
    )


def cables(tmp_path, delays_ns, **flags):
    """The points are 50 MHz apart, so a delay is known modulo 20 ns."""
    folder = write_states(tmp_path / "p", {n: line(1000 * ns) for n, ns in enumerate(delays_ns)})
    result = calibrate(folder, tmp_path / "c.json", kind="path", **flags)
    return stored(result).group_delays(9e9, 11e9) * 1e9


@pytest.mark.parametrize("delays", [(9, 11), (8, 12.5, 9.9), (0.1, 9), (-0.3, 0, 0.4)])
def test_a_coarse_sweep_keeps_the_cables_together(tmp_path, delays):
    assert cables(tmp_path, delays) == pytest.approx(delays, abs=1e-6)


def test_a_sweep_that_is_too_coarse_to_tell_is_asked(tmp_path):
    with pytest.raises(InputError, match=r"state_1.s2p.*may be -7 ns or 13 ns.*--delay"):
        cables(tmp_path, (1, 13))
    assert cables(tmp_path, (1, 13), delay="7ns") == pytest.approx((1, 13))
    assert cables(tmp_path, (41, 53), delay=47e-9) == pytest.approx((41, 53))


def test_close_points_carry_the_phase_across_a_gap(tmp_path):
    keep = np.r_[0:15, 26:41]
    paths = {n: line(2000 + 300 * n)[keep] for n in range(2)}
    folder = write_states(tmp_path / "p", paths, frequencies=FREQUENCIES[keep])
    result = calibrate(folder, tmp_path / "c.json", kind="path")
    assert stored(result).group_delays(9e9, 11e9) == pytest.approx([2000e-12, 2300e-12])


@pytest.mark.parametrize(
    ("jump", "at", "refused"), [(180, 35, True), (100, 20, True), (100, 35, False)]
)
def test_a_jump_is_named_with_its_file_and_frequency(tmp_path, jump, at, refused):
    paths = {n: line(1000) for n in range(4)}
    paths[3][at + 1 :] *= np.exp(1j * np.radians(jump))
    folder = write_states(tmp_path / "p", paths, "ant{}.s2p")
    result = calibrate(folder, tmp_path / "c.json")
    words = f"ant3.s2p: the phase jumps by {jump} deg between {FREQUENCIES[at] / 1e9:g} GHz"
    assert noted(result, words)
    if refused:
        with pytest.raises(InputError, match=words):
            compiled(board_of((4, 3)), result)
        result = calibrate(folder, tmp_path / "c.json", accept=["jump"])
    assert compiled(board_of((4, 3)), result).beams == 1


def test_a_resonance_is_no_jump(tmp_path):
    detuning = {k: (FREQUENCIES - centre) / 80e6 for k, centre in enumerate((9.93e9, 10.12e9))}
    cell = {k: (0.1 + 1j * x) / (1 + 1j * x) for k, x in detuning.items()}
    result = calibrate(write_states(tmp_path / "s", cell), tmp_path / "c.json")
    assert not noted(result, "jumps")


def test_one_odd_device_is_a_fault_and_no_misreading(tmp_path):
    cells = [(n, k, 0 if n == 2 else 45 * k) for n in range(4) for k in range(8)]
    image = compiled(board_of((4, 3)), lags(tmp_path, cells, "device,state,lag"))
    assert noted(image, "device 2: its states span 0 deg")


def test_what_is_left_out_replaced_or_counted_twice_is_noted(tmp_path):
    board, cells = board_of((4, 3)), [(k, 45 * k) for k in range(8)]
    assert noted(
        compiled(board, lags(tmp_path, cells, device=1)), "3 devices of 'l0' are not measured"
    )
    assert noted(
        compiled(board, [lags(tmp_path, cells)] * 2), "a later or more specific one replaces it"
    )
    assert noted(compiled(board, [lags(tmp_path, cells[:4], "antenna,lag")] * 2), "counts twice")


def test_a_version_1_file_gets_warnings_in_place_of_refusals(tmp_path):
    states = [{"code": k, "label": f"{22.5 * k:g}", "phase_deg": [-22.5 * k]} for k in range(16)]
    old = {
        "format": "ttdcompiler-calibration",
        "version": 1,
        "measured": [{"source": "s", "kind": "phase", "state": states}],
    }
    image = compiled(board_of((4, 8)), table(tmp_path, json.dumps(old), "old.json"))
    assert any("warning" in note and "--labels deg" in note for note in image.notes)
    assert image.job.board.measured[0].codes == list(range(16))


def test_an_image_keeps_what_was_settled(tmp_path):
    result = lags(tmp_path, [(f"{45 * k} deg", 40 * k) for k in range(8)], accept="step")
    image = compiled(board_of((4, 6)), result)
    save_image(image, tmp_path / "image.json")
    assert load_image(tmp_path / "image.json").job.board.measured == image.job.board.measured


def test_a_board_makes_every_check_at_once_and_nothing_is_written(tmp_path):
    with pytest.raises(InputError, match="--layer l1"):
        lags(tmp_path, [(k, 22.5 * k) for k in range(16)], layer="l0", board=TWO_LAYERS)
    assert not (tmp_path / "c.json").exists()
    assert noted(
        lags(tmp_path, [(k, 22.5 * k) for k in range(16)], board=TWO_LAYERS), "went to layer 'l1'"
    )


def test_a_phase_that_repeats_the_delay_beside_it_does_not_count_twice(tmp_path):
    cells, heading = (
        [(n, ps, -3.6 * ps) for n, ps in enumerate((0, 31, 12, 77))],
        "antenna,delay_ps,Phase",
    )
    with pytest.raises(InputError, match="would count twice"):
        compiled(board_of((4, 4)), lags(tmp_path, cells, heading))
    result = lags(tmp_path, cells, heading, column="Phase=phase at 10 GHz")
    np.testing.assert_allclose(stored(result).response(FREQUENCIES)[3], line(77), atol=1e-6)


def test_delays_that_grow_negative_are_asked(tmp_path):
    with pytest.raises(InputError, match="change its sign"):
        compiled(
            board_of((4, 3, 5)), lags(tmp_path, [(k, -5 * k) for k in range(8)], "state,delay_ps")
        )
    inverted = lags(tmp_path, [(k, 300 - 5 * k) for k in range(8)], "state,delay_ps")
    assert noted(compiled(board_of((4, 3, 5)), inverted), "is a shorter delay")


def wired(**keys):
    board = board_of((4, 4))
    board["layer"][0] |= keys
    return board


@pytest.mark.parametrize(
    ("label", "keys", "reading"),
    [
        (lambda k: f"{15 - k:04b}", {}, "down"),
        (lambda k: 15 - k, {"invert": True}, "down"),
        (lambda k: f"0x{15 - k:x}", {"invert": True}, "down"),
        (lambda k: f"{k ^ k >> 1:04b}", {}, "gray"),
        (lambda k: k ^ k >> 1, {}, "gray"),
    ],
)
def test_the_levels_of_pins_are_not_taken_for_codes(tmp_path, label, keys, reading):
    folder = write_states(tmp_path / "s", {label(k): s21 for k, s21 in shifter(4).items()})
    with pytest.raises(InputError, match=f"--labels {reading}"):
        compiled(wired(**keys), calibrate(folder, tmp_path / "c.json"))
    result = calibrate(folder, tmp_path / "c.json", labels=reading, board=wired(**keys))
    assert_holds(result, shifter(4))


def test_the_levels_of_pins_of_which_some_are_active_low_are_asked(tmp_path):
    with pytest.raises(InputError, match=r"some are active low, so that 0 is code 2.*--map"):
        lags(tmp_path, [(k ^ 2, 22.5 * k) for k in range(16)], board=wired(invert=[1]))
    assert lags(tmp_path, [(k, 22.5 * k) for k in range(16)], board=wired(invert=[1])).findings


def test_a_lead_is_used_where_no_pin_is_active_low(tmp_path):
    cells = [(f"0x{k:x}", -22.5 * k) for k in range(16)]
    assert noted(lags(tmp_path, cells, board=wired(complementary=True)), "measurement is used")
    cells = [(f"{k:08b}", -360 * k / 256) for k in range(0, 256, 16)]
    assert noted(lags(tmp_path, cells, part="pe44820"), "measurement is used")


@pytest.mark.parametrize("sign", [1, -1])
def test_two_files_that_were_swapped_are_named(tmp_path, sign):
    states = shifter(4, sign=sign)
    states[3], states[11] = states[11], states[3]
    result = calibrate(write_states(tmp_path / "s", states), tmp_path / "c.json", board=wired())
    assert noted(result, "check the labels of state_3.s2p, state_11.s2p,")


def test_a_phase_is_known_to_repeat_a_delay_that_was_read_with_noise(tmp_path):
    delays = (0, 31, 12, 77, 55, 90, 43, 20)
    cells = [(n, ps + 5 * (-1) ** n, -3.6 * ps) for n, ps in enumerate(delays)]
    with pytest.raises(InputError, match="would count twice"):
        compiled(board_of((8, 4)), lags(tmp_path, cells, "antenna,delay_ps,Phase"))
