"""Exports of boards whose buses share a clock, a select or a latch."""

import csv

import pytest
from export.judges import built_header_user, exported, player_samples
from firmware.shared_wires import BOARDS, addressed_on_one_select, image_of, randomly_wired
from firmware.wires import Receiver, chips_after, heard
from markdown_it import MarkdownIt
from support import need, run, traffic

from ttdcompiler import InputError, compile_design, save_image
from ttdcompiler.export.context import template_context


def on_the_profiles_pins(image, samples):
    """Receivers and a pin log, with the player's outputs joined wherever they share a pin."""
    context = template_context(image, 0)
    buses, lines = context["buses"], context["lines"]
    clocks, data = [f"{b['clock_pin']}" for b in buses], [f"{b['data_pin']}" for b in buses]
    selects = [
        str(dict(enumerate(line["bus"]["select_pins"])).get(line["select"], f"own{line['index']}"))
        for line in lines
    ]
    receivers = [
        Receiver(bus["name"], line["select"], pin, clocks[bus["index"]], data[bus["index"]], bus["mode"])
        for line, pin in zip(lines, selects, strict=True)
        for bus in [line["bus"]]
    ]  # fmt: skip
    log = []
    for sclk, mosi, cs_n, _ in samples:
        # Clocks come first, so that data which moves with its sampling edge is missed.
        levels = set()
        for pin, level in zip(clocks + data + selects, (cs_n + mosi + sclk)[::-1], strict=True):
            levels.add((pin, level))
            log.append(f"pin {pin} {level}")
        assert len(levels) == len(dict(levels)), "two outputs on one pin disagree"
    return receivers, "\n".join(log)


@pytest.mark.parametrize("name", BOARDS)
def test_the_verilog_player_gives_the_chips_their_beam_on_the_shared_wires(name, tmp_path):
    need("iverilog")
    image = image_of(name)
    receivers, log = on_the_profiles_pins(image, player_samples(image, tmp_path, 1, startup=1))
    meant = chips_after(image, traffic(image, 1))
    assert chips_after(image, heard(receivers, log)) == meant
    assert chips_after(image, heard(receivers, log, gated=False)) == meant


def test_the_header_the_csv_and_the_markdown_name_the_bursts(tmp_path):
    image = image_of("one latch select")
    printed = run(built_header_user(image, tmp_path, ["gcc", "-std=c99", "-DBURSTS"]))
    assert printed.splitlines()[-2:] == ["0 1 2 ", "3 4 5 "]
    with exported(image, tmp_path, "csv").open() as file:
        assert "".join(row["burst"] for row in csv.DictReader(file)) == "000111" * 2
    text = exported(image, tmp_path, "markdown").read_text()
    page = MarkdownIt("commonmark").enable("table").render(text)
    frames = (f"<code>{frame.data.hex(' ').upper()}</code>" for frame in image.frames()[:3])
    assert f"<td>{' beside '.join(frames)}</td>\n<td>0, 2, 4</td>" in page
    assert page.count("a latch pulse") == 1


@pytest.mark.parametrize("kind", ["c", "csv", "bin", "hex", "mem"])
def test_users_who_send_the_frames_themselves_are_warned(kind, ttdc, tmp_path):
    save_image(image_of("tile"), tmp_path)
    assert "side by side" in ttdc("export", ".", "--format", kind, "-o", ".").err


def test_wiring_that_no_order_of_frames_can_drive_is_refused(tmp_path):
    image = compile_design(board=addressed_on_one_select(1, 2), angle=0)
    for kind in ("c", "verilog", "markdown"):
        with pytest.raises(InputError, match="share pin 5"):
            exported(image, tmp_path, kind)


@pytest.mark.campaign
def test_yosys_synthesizes_a_player_with_several_lanes(tmp_path):
    need("yosys")
    source = exported(image_of("unequal chains"), tmp_path, "verilog")
    log = run(
        "yosys", "-p", f"read_verilog {source}; synth_ice40 -top chains_player; check -assert"
    )
    assert "SB_LUT4" in log
    assert "Latch inferred" not in log


@pytest.mark.campaign
@pytest.mark.parametrize("seed", range(60))
def test_the_player_serves_any_way_of_sharing_wires(seed, tmp_path):
    need("iverilog")
    image = compile_design(board=randomly_wired(seed), angle=[-35, 20])
    receivers, log = on_the_profiles_pins(image, player_samples(image, tmp_path, 1))
    assert chips_after(image, heard(receivers, log)) == chips_after(image, traffic(image, 1))
