"""The formats that hold only bytes, and what all formats share."""

import csv

import numpy as np
import pytest
from export.judges import exported, played
from support import need, run, traffic

from ttdcompiler import InputError, compile_design, export_image, save_image


def test_mem_hex_bin_and_csv_hold_the_same_bytes(image, tmp_path):
    need("iverilog", "objcopy")
    expected = b"".join(data for beam in range(image.beams) for *_, data in traffic(image, beam))
    assert exported(image, tmp_path, "bin").read_bytes() == expected
    run(
        "objcopy", "-I", "ihex", "-O", "binary", exported(image, tmp_path, "hex"), tmp_path / "back"
    )
    assert (tmp_path / "back").read_bytes() == expected
    with exported(image, tmp_path, "csv").open() as file:
        assert b"".join(bytes.fromhex(row["bytes"][2:]) for row in csv.DictReader(file)) == expected
    (tmp_path / "read.v").write_text(f"""
        module read; reg [7:0] rom [0:{len(expected) - 1}]; integer k; initial begin
        $readmemh("{exported(image, tmp_path, "mem")}", rom);
        for (k = 0; k < {len(expected)}; k = k + 1) $write("%h", rom[k]); end endmodule""")
    run("iverilog", "-o", tmp_path / "sim", tmp_path / "read.v")
    assert run("vvp", tmp_path / "sim") == expected.hex()


def test_honest_slips_work_or_get_our_own_error(cn0566, tmp_path):
    meant = exported(cn0566, tmp_path, "systemrdl", beam=2).read_text()
    path = save_image(cn0566, tmp_path)
    for image in (path, str(tmp_path)):
        assert exported(image, str(tmp_path), "SystemRDL", beam=np.int64(2)).read_text() == meant
    for slip, cause in [({"beam": 1.5}, "whole number"), ({"beam": 3}, "no beam 3"), ({"format": 5}, "no format 5")]:  # fmt: skip
        with pytest.raises(InputError, match=cause):
            export_image(cn0566, tmp_path, **{"format": "c"} | slip)


def test_a_codebook_of_several_pages_is_whole_and_shows_progress(tmp_path):
    need("iverilog", "objcopy")
    image, steps = compile_design(board="paper-8x4", angle="-50:50:0.25", method="fast"), []
    assert image.wire.size > 2 << 16
    path = exported(image, tmp_path, "hex", progress=lambda _, *step: steps.append(step))
    run("objcopy", "-I", "ihex", "-O", "binary", path, tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == image.wire.tobytes()
    assert 0 < steps[0][0] < steps[1][0] <= steps[1][1]
    assert played(image, tmp_path, 400)[0] == traffic(image, 400)
