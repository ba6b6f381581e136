"""Scenes on panels with delays, on sub-connected arrays and on large panels."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scene_support import job_of, metres, rates_of, room
from scenes import (
    RATES_OF_48_STARTS,
    Hardware,
    example,
    large_panels,
    rates_over_seeds,
    with_panels_apart,
)
from support import EXAMPLES, C, with_codes

from ttdcompiler import compile_design, export_image, load_image, save_image, simulate, verify_image
from ttdcompiler.lower import analog
from ttdcompiler.lower.scenes import channel_of
from ttdcompiler.verify.simulation import Simulator
from ttdcompiler.verify.tones import tone_excess_db, tone_notes

SIDE, STEP = 32, 5e-12
TILES = {"tile": [4, 4], "bits": 9, "step": f"{STEP} s"}
SINES = 0.6 + 0.8  # of the angles in and out, along the panel's rows


def squinting(subcarriers, **panel):
    """One user behind a 32 x 32 panel over a 10% band, at an SNR of 20 dB if nothing squints."""
    design = room([(2, 2, 0)], {"rows": SIDE, "columns": SIDE, "bits": 4} | panel, subcarriers, 1)
    perfect_db = 10 * np.log10(8 * SIDE**4 / subcarriers / 1e-12).item()
    design["scene"] |= {
        "panel": [{"position": metres(-6, 8, 0), "normal": [0, -1, 0]}],
        "gain_to_panel": -80,
        "gain_to_user": 80 + 20 - perfect_db,
    }
    return design


def gain_db(image, frequencies):
    """The panel's gain by its simulated reflection and the path lengths, at any frequencies."""
    reflection = Simulator(image).load(slice(0, 1)).response("ris").at(frequencies)[0]
    nearer = np.tile(np.arange(SIDE), SIDE) * C / 60e9 * SINES
    field = (reflection * np.exp(2j * np.pi * np.outer(nearer, frequencies) / C)).mean(axis=0)
    return 10 * np.log10(np.mean(np.abs(field) ** 2))


def band(points):
    return 30e9 + 3e9 * ((np.arange(points) + 0.5) / points - 0.5)


def array_factor(elements, frequencies):
    """The power gain of a run of elements that share one delay (Dirichlet's kernel)."""
    turns = (frequencies - 30e9) / 60e9 * SINES
    return (np.sinc(elements * turns) / np.sinc(turns)) ** 2


def water_filling(snr):
    floors = np.sort(1 / snr)
    level = min((len(snr) + floors[:count].sum()) / count for count in range(1, len(snr) + 1))
    return np.log2(np.maximum(level * snr, 1)).mean()


@pytest.fixture(scope="module")
def tiled():
    return compile_design(squinting(8, delay=TILES), method="fast")


def test_delays_win_back_the_rate_that_squint_takes(tiled):
    assert tiled.verified
    assert tiled.verdict.rate == pytest.approx(
        water_filling(100 * np.sinc(1 / 16) ** 2 * array_factor(4, band(8))), abs=0.02
    )
    assert tiled.verdict.rate > water_filling(100 * array_factor(SIDE, band(8))) + 1


@pytest.mark.parametrize("subcarriers", [1, 2, 3])
def test_few_subcarriers_do_not_tempt_the_delays_away_from_the_true_paths(subcarriers):
    """These TTDs are long enough to be wrong by 1 / spacing, and 1-bit phases want their help."""
    image = compile_design(squinting(subcarriers, delay=TILES, bits=1), method="fast")
    assert gain_db(image, band(200)) > gain_db(image, image.frequencies) - 0.3
    assert not any("flatter" in note for note in image.notes)


def test_delays_that_only_the_subcarriers_accept_are_noticed():
    image = compile_design(squinting(3, delay=TILES), method="fast")
    codes = image.codes["ris.delay"][0].copy()
    codes[::2] -= round(1 / 1e9 / STEP)  # one whole turn from each subcarrier to the next
    cheat = with_codes(image, **{"ris.delay": codes - codes.min()})
    assert verify_image(cheat).rate == pytest.approx(image.verdict.rate)
    hidden = gain_db(cheat, cheat.frequencies) - gain_db(cheat, band(300))
    assert tone_excess_db(Simulator(cheat))[0] == pytest.approx(hidden, abs=0.1)
    (note,) = tone_notes(Simulator(cheat))
    assert "3.0 dB weaker over the whole band" in note


def test_squint_that_one_subcarrier_cannot_see_gets_a_note():
    image = compile_design(squinting(1), method="paper")
    hidden = -10 * np.log10(array_factor(SIDE, band(500)).mean())
    assert any(f"user 0's signal is {hidden:.1f} dB weaker" in note for note in image.notes)


def test_fine_delays_trim_the_phase_of_one_bit_elements():
    """One-bit phases alone lose 3.9 dB."""
    image = compile_design(squinting(4, bits=1, delay={"bits": 8, "step": "4 ps"}), method="fast")
    assert gain_db(image, band(100)) > -0.3


def test_delays_are_found_from_a_channels_file(tiled, tmp_path):
    design = squinting(8, delay=TILES)
    channel = channel_of(job_of(design))
    np.savez(tmp_path / "h.npz", G=channel.to_panels[0].dense()[None], f=channel.to_users[None])
    design["scene"] = {"power": "1 W", "noise": "-90 dBm", "channels": str(tmp_path / "h.npz")}
    rate = compile_design(design, method="fast").verdict.rate
    assert rate == pytest.approx(tiled.verdict.rate, abs=0.01)


def test_a_scene_with_delays_is_stored_and_judged_from_its_bytes(tiled, tmp_path):
    reopened = load_image(save_image(tiled, tmp_path))
    verdict = verify_image(reopened)
    assert (verdict.rate, verdict.float_rate) == (tiled.verdict.rate, tiled.verdict.float_rate)
    at_rest = with_codes(tiled, **{"ris.delay": np.zeros(64, int)})
    assert verify_image(replace(tiled, wire=at_rest.wire)).rate < 0.8 * verdict.rate


def test_panels_with_and_without_delays_mix_and_work_around_a_stuck_switch():
    design = room(panel={"rows": 8, "columns": 8, "delay": TILES | {"bits": 5}})
    design["board"]["panel"].insert(0, {"name": "plain", "rows": 2, "columns": 3, "bits": 1})
    design["scene"]["panel"].insert(0, {"position": metres(6, 8, 0), "normal": [0, -1, 0]})
    design["fault"] = [{"layer": "ris.delay", "index": 2, "bit": 3, "stuck": 1}]
    image = compile_design(design, method="fast")
    assert image.verified
    assert image.codes["ris.delay"][0, 2] & 8
    assert image.scene.history[-1] == pytest.approx(image.verdict.rate)


def test_without_a_scene_a_panels_delays_rest():
    image = compile_design(squinting(2, delay=TILES), angle=10)
    assert image.verified
    assert not image.codes["ris.delay"].any()


def test_a_sub_connected_array_saves_hardware_and_costs_rate(paper_image, tmp_path):
    image = compile_design(EXAMPLES / "paper-partial.toml")
    full, partial = Hardware.of(paper_image), Hardware.of(image)
    assert image.verified
    assert (full.ttds, full.shifters, full.delay_bits) == (160, 512, 768)
    assert (partial.ttds, partial.shifters, partial.delay_bits) == (40, 128, 176)
    assert partial.longest_ps < full.longest_ps / 5
    assert 0.85 < image.verdict.rate / paper_image.verdict.rate < 0.95

    arrays, weights = (
        np.load(export_image(image, tmp_path, format="npz")[0]),
        simulate(image).weights,
    )
    analog = weights.transpose(1, 2, 0) / np.sqrt(32)
    assert ((analog != 0) == (np.arange(128)[:, None] // 32 == np.arange(4))).all()
    channel = np.einsum("rmki,ri,rmin->mkn", arrays["f"], arrays["phi"], arrays["G"])
    rates = rates_of(channel @ analog, image.precoder, arrays["noise_w"])
    assert image.verdict.users.rates == pytest.approx(rates)
    assert np.linalg.norm(analog @ image.precoder) ** 2 == pytest.approx(0.01)


def test_sub_arrays_that_share_a_panel_add_up_to_the_whole_array():
    """The digital precoder puts the runs in phase on every subcarrier."""
    whole, halves = (room([(3, 4, 0)], chains=chains) for chains in (1, 2))
    halves["board"]["connection"], halves["board"]["layer"][0]["fanout"] = "partial", 4
    rates = [compile_design(design, method="fast").verdict.rate for design in (whole, halves)]
    assert rates[1] == pytest.approx(rates[0], rel=0.01)


def test_several_starts_beat_the_printed_algorithm():
    printed, ours = rates_over_seeds(1).T
    assert (ours > 1.1 * printed).all()


QUICK_CASE, *OTHER_CASES = RATES_OF_48_STARTS


@pytest.mark.parametrize(
    "case",
    [QUICK_CASE, *(pytest.param(c, marks=pytest.mark.campaign) for c in OTHER_CASES)],
    ids=str,
)
def test_large_panels_come_within_a_percent_of_48_swept_starts(case):
    assert compile_design(large_panels(*case)).verdict.rate > 0.99 * RATES_OF_48_STARTS[case]


@pytest.mark.campaign
def test_a_sub_array_has_a_quarter_of_the_gain_for_a_panel_that_no_other_sees():
    designs = (
        with_panels_apart(example(name, power="-30 dBm")) for name in ("paper", "paper-partial")
    )
    full, partial = (compile_design(design).verdict.rate for design in designs)
    assert partial / full == pytest.approx(1 / 4, rel=0.25)  # at so low an SNR, rate is gain


def test_every_batch_of_the_analog_matrices_reports_progress(monkeypatch):
    chains, subcarriers, tasks = 2, 16, []
    monkeypatch.setattr(analog, "_WEIGHTS_IN_A_BATCH", 1)
    design = room(subcarriers=subcarriers, chains=chains)
    compile_design(design, method="fast", progress=lambda task, *_: tasks.append(task))
    assert tasks.count("building the channel") > 2 * chains * subcarriers  # quantized and ideal


_PEAK_KILOBYTES = """
import json, resource, sys, ttdcompiler
ttdcompiler.compile_design(json.load(sys.stdin), method="fast")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("antennas", "side", "subcarriers", "paths"), [(3840, 2, 4096, 1), (8, 128, 128, 24)]
)
def test_scenes_at_the_limits_stay_under_2_gb(antennas, side, subcarriers, paths):
    panel = {"rows": side, "columns": side, "bits": 1}
    design = room([(3, 4, 0)], panel, subcarriers, chains=1, paths_to_user=paths)
    design["board"]["layer"][0] |= {"fanout": 4, "bits": 4}
    design["board"]["layer"][1]["fanout"] = antennas // 4
    command = [sys.executable, "-c", _PEAK_KILOBYTES]
    assert int(subprocess.check_output(command, input=json.dumps(design), text=True)) < 2e6
