"""Every reader gives a result or our own error: any other exception fails these tests."""

import io
import json
import tomllib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measurements import line, touchstone, write_states
from support import EXAMPLES, ROOT

import ttdcompiler
from ttdcompiler import InputError, calibrate, compile_design, load_image, save_image
from ttdcompiler.image.writing import canonical, checksum
from ttdcompiler.spec.designs.channel_file import read_channels

SAMPLES = ROOT / "tests/samples/v1"
PLAIN = """name = "Größe"
array.spacing = "500 µm"
band = { carrier = "300 GHz", bandwidth = "30 GHz" }
[[layer]]
name = "d"
kind = "delay"
fanout = 4
bits = 6
step = "0.5 ps"
"""
WITH_GAIN = """
beam.angle = 9
fault = [{ antenna = 1 }, { layer = "s.gain", index = 0, bit = 1, stuck = 1 }]
[board]
rf_chains = 2
connection = "partial"
band = { carrier = "10 GHz", bandwidth = "1 GHz" }
array = { reversed = true }
layer = [
    { name = "a", kind = "gain", fanout = 2, bits = 2, curve = [[0, 0], [3, 9]], select = 1 },
    { name = "s", part = "adar1000", fanout = 2, gain = { field = "gain", bits = 8, step = "0.1 dB" } },
]
"""
WITH_TILES = """
beam.angle = 9
band = { carrier = "10 GHz", bandwidth = "1 GHz" }
[[board.panel]]
name = "p"
rows = 2
columns = 4
bits = 2
link = { baud = 9600 }
delay = { name = "d", kind = "delay", tile = [2, 2], cells = ["9 ps", "20 ps"] }
"""

values = st.recursive(
    st.booleans()
    | st.sampled_from([0, 1, 2, 3, -1, 7, 255, 2**31, 2**70, 0.0, 0.5, 1e300, float("nan")])
    | st.sampled_from(["", "0", "7:0", "code", "~code[1]", "1 ps", "3 GHz", "1e-30 m", "1e8 m", "99 dB",
                       "delay", "phase", "gain", "path", "main", "fine", "adar1000", "opensourceris", "a/b\0"])
    | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "x"]), inner),
    max_leaves=4,
)  # fmt: skip


def places(node):
    for key, child in list(node.items() if isinstance(node, dict) else enumerate(node))[:24]:
        yield node, key
        if isinstance(child, dict | list):
            yield from places(child)


def mutate(table, data):
    for _ in range(data.draw(st.integers(1, 2))):
        options = list(places(table))
        node, key = options[data.draw(st.integers(0, len(options) - 1))]
        if data.draw(st.integers(0, 3)):
            node[key] = data.draw(values)
        else:
            del node[key]
    return table


def damaged(clean, data):
    at = data.draw(st.integers(0, len(clean)))
    insert = st.binary(max_size=4) | st.sampled_from(
        [b",", b";", b'"', b"\n", b"#", b"e999", b"-", b"0"]
    )
    return clean[:at] + data.draw(insert) + clean[at + data.draw(st.integers(0, 30)) :]


def use_fully(image, folder):
    assert load_image(save_image(image, folder)).verdict.as_dict() == image.verdict.as_dict()
    ttdcompiler.verify_image(image)
    for kind in ("c", "markdown", "firmware", "npz"):
        ttdcompiler.export_image(image, folder, format=kind, force=True)


def a_profile(tmp_path, data):
    texts = {
        "board": (SAMPLES / "board.toml").read_text(),
        "design": (SAMPLES / "design.toml").read_text(),
        "distributed": (EXAMPLES / "distributed.toml").read_text(),
        "gain": WITH_GAIN,
        "tiles": WITH_TILES,
    }
    which = data.draw(st.sampled_from(list(texts)))
    table = mutate(tomllib.loads(texts[which]), data)
    with suppress(InputError):
        options = {"board": table, "angle": 9} if which == "board" else {"design": table}
        use_fully(compile_design(**options, method="fast"), tmp_path)


def an_image_with_a_right_checksum(tmp_path, data):
    name = data.draw(st.sampled_from(["image.json", "scene-image.json"]))
    table = json.loads((SAMPLES / name).read_text())
    del table["checksum"]
    mutate(table, data)
    with suppress(ValueError, TypeError):
        head = {key: value for key, value in table.items() if key != "beams"}
        table["checksum"] = checksum(map(canonical, [head, *table.get("beams", ())]))
    (tmp_path / "image.json").write_text(json.dumps(table))
    with suppress(InputError):
        use_fully(load_image(tmp_path), tmp_path / "again")


def a_calibration_file(tmp_path, data):
    table = mutate(json.loads((SAMPLES / "calibration.json").read_text()), data)
    (tmp_path / "c.json").write_text(json.dumps(table))
    with suppress(InputError):
        image = compile_design(
            board=SAMPLES / "board.toml", angle=9, calibration=tmp_path / "c.json"
        )
        assert np.isfinite(image.verdict.gain_db).all()


def damaged_bytes(tmp_path, data):
    kind = data.draw(st.sampled_from(["toml", "csv", "touchstone", "npz"]))
    path = tmp_path / "file.toml"
    with suppress(InputError):
        if kind == "toml":
            path.write_bytes(damaged(PLAIN.encode(), data))
            assert compile_design(board=path, angle=3, method="fast").beams == 1
        elif kind == "csv":
            path.write_bytes(
                damaged(
                    b"state,freq_ghz,delay_ps,phase\n0,1,0,0\n0,2,0,5\n1,1,9,3\n1,2,8,7\n", data
                )
            )
            assert calibrate(path, tmp_path / "c.json").findings
        elif kind == "touchstone":
            folder = write_states(tmp_path / "s", {0: line(5)})
            clean = touchstone(line(9)[:3], frequencies=[9e9, 9.5e9, 10e9]).encode()
            (folder / "state_1.s2p").write_bytes(damaged(clean, data))
            assert calibrate(folder, tmp_path / "c.json").findings
        else:
            buffer = io.BytesIO()
            np.savez_compressed(buffer, G=np.ones((1, 1, 2, 2)), f=np.ones((1, 1, 1, 2)))
            path.write_bytes(damaged(buffer.getvalue(), data))
            assert read_channels(path).to_panel.ndim == 4


@pytest.mark.parametrize("examples", [50, pytest.param(600, marks=pytest.mark.campaign)])
@pytest.mark.parametrize(
    "read", [a_profile, an_image_with_a_right_checksum, a_calibration_file, damaged_bytes]
)
def test_any_input_gives_a_result_or_our_error(read, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(SAMPLES)

    @settings(max_examples=examples)
    @given(st.data())
    def run(data):
        read(tmp_path, data)

    run()


@pytest.mark.parametrize("text", [WITH_GAIN, WITH_TILES], ids=["gain", "tiles"])
def test_the_designs_that_get_mutated_are_sound(text, tmp_path):
    use_fully(compile_design(tomllib.loads(text), method="fast"), tmp_path)
