"""The outside tools that judge the exports."""

from itertools import pairwise

import numpy as np
from support import HARNESS, need, run
from systemrdl import RDLCompiler

from ttdcompiler import export_image
from ttdcompiler.export.context import template_context

NAMES = [
    "a b", "a_b", "A-B", 'x */ "y" /* ??/', "field", "module", "相位", "移相", "9\\",
    "<% die %> `include [b] \u202e", "=1+1 | <script>",
]  # fmt: skip


STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]


def exported(image, folder, kind, **options):
    (path,) = export_image(image, folder, format=kind, **options)
    return path


def built_header_user(image, folder, compiler):
    need(compiler[0])
    header = exported(image, folder, "c")
    prefixes = [f"-DLOWER(x)={header.stem}_##x", f"-DUPPER(x)={header.stem.upper()}_##x"]
    header.rename(folder / "exported.h")
    run(
        *compiler,
        *STRICT,
        *prefixes,
        "-I",
        folder,
        HARNESS / "header_user.c",
        "-o",
        folder / "user",
    )
    return folder / "user"


def elaborated(path):
    compiler = RDLCompiler()
    compiler.compile_file(str(path))
    return compiler.elaborate().top


def player_samples(image, folder, beam, startup=0, clock_hz=2_000_000):
    """sclk, mosi, cs_n and the time, at each change of the Verilog's pins."""
    source, context = exported(image, folder, "verilog"), template_context(image, 0)
    lines = context["lines"]
    settings = {
        "PLAYER": f"{source.stem}_player", "BUSES": len(context["buses"]), "LINES": len(lines),
        "BEAM": beam, "BEAM_BITS": image.beams.bit_length(), "STARTUP": startup, "CLOCK_HZ": clock_hz,
    }  # fmt: skip
    defines = (f"-D{name}={value}" for name, value in settings.items())
    run("iverilog", "-g2001", *defines, "-o", folder / "sim", source, HARNESS / "player_test.v")
    return [row.split() for row in run("vvp", folder / "sim").splitlines()]


def played(image, folder, beam, startup=0, clock_hz=2_000_000):
    """The transfers that an SPI receiver sees on the Verilog's pins, and when each ended."""
    samples = player_samples(image, folder, beam, startup, clock_hz)
    lines = template_context(image, 0)["lines"]
    bits, transfers, times = [""] * len(lines), [], []
    for before, now in pairwise(samples):
        for line in lines:
            bus, select = -1 - line["bus"]["index"], -1 - line["index"]
            edge = "01" if line["bus"]["mode"] in (0, 3) else "10"
            if now[2][select] == "0" and before[0][bus] + now[0][bus] == edge:
                assert before[1][bus] == now[1][bus], "data changed on the sampling edge"
                bits[select] += now[1][bus]
            if before[2][select] + now[2][select] == "01":
                data = np.packbits([int(bit) for bit in bits[select]]) if bits[select] else b""
                transfers.append((line["bus"]["name"], line["select"], bytes(data)))
                times.append(int(now[3]) / 2 / clock_hz)
                bits[select] = ""
    return transfers, times
