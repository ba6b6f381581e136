"""How good the words are: python benchmarks/quality.py"""

import tempfile
from pathlib import Path

import numpy as np
from peers import board_of, exhaustive_gain_db

import ttdcompiler

BAND = {"carrier": 300e9, "bandwidth": 30e9}
SCAN = "-60:60:2.5"
BOARDS = {
    "table1": [(8, 8, 0.5), (4, 4, 0.5), (4, 4)],
    "one-ps": [(8, 8, 1), (4, 4, 1), (4, 6)],
    "two-bit": [(8, 8, 1), (4, 4, 1), (4, 2)],
    "one-bit": [(8, 8, 0.5), (4, 4, 0.5), (4, 1)],
    "lean": [(8, 4, 13), (4, 1, 13), (4, 4)],
}
SHAPES = [  # (fanout, bits, is a TTD); each has at most 2^18 settings
    [(2, 2, True), (2, 2, False)],
    [(2, 3, True), (3, 1, False)],
    [(2, 2, True), (2, 1, True), (2, 1, False)],
    [(4, 3, True)],
    [(8, 2, False)],
    [(2, 2, True), (2, 2, True)],
    [(2, 2, False), (2, 3, True)],
    [(4, 2, True), (2, 1, False)],
    [(3, 2, True), (2, 2, False)],
    [(2, 5, True), (2, 2, False)],
]


def gaps_to_exhaustive(boards, angles, seed=0):
    """In dB, on small boards with random steps and angles."""
    random, gaps = np.random.default_rng(seed), []
    for number in range(boards):
        layers = [
            (fanout, bits, round(10 ** random.uniform(-0.7, 0.7), 2)) if delay else (fanout, bits)
            for fanout, bits, delay in SHAPES[number % len(SHAPES)]
        ]
        chosen = random.uniform(-70, 70, angles)
        image = ttdcompiler.compile_design(board=board_of(*layers), angle=chosen, **BAND)
        best = [exhaustive_gain_db(layers, angle, **BAND) for angle in chosen]
        gaps += list(best - image.verdict.gain_db[:, 0])
    return np.array(gaps)


def uneven_cells(folder, board, sigma=0.03, seed=0):
    """Calibration files for a board whose every delay cell is off by a random `sigma`."""
    random, devices, files = np.random.default_rng(seed), 1, []
    for layer in board["layer"]:
        devices *= layer["fanout"]
        if layer["kind"] == "delay":
            bits = np.arange(layer["bits"])
            switches = np.arange(2 ** len(bits))[:, None] >> bits & 1
            errors = 1 + sigma * random.standard_normal((devices, len(bits)))
            delays = (float(layer["step"].split()[0]) * 2.0**bits * errors) @ switches.T
            rows = [f"{device},{code},{delay}" for (device, code), delay in np.ndenumerate(delays)]
            table = folder / f"{layer['name']}.csv"
            table.write_text("\n".join(["device,state,delay_ps", *rows]))
            files.append(table.with_suffix(".json"))
            ttdcompiler.calibrate(table, files[-1], layer=layer["name"])
    return files


def main():
    print("| Board | `paper` | `fast` | `best` |\n|---|---|---|---|")
    for name, layers in BOARDS.items():
        losses = (
            ttdcompiler.compile_design(
                board=board_of(*layers), angle=SCAN, method=method, **BAND
            ).verdict.loss_db
            for method in ("paper", "fast", "best")
        )
        print(f"| {name} |", *(f"{loss.mean():.3f} / {loss.max():.3f} |" for loss in losses))

    gaps = gaps_to_exhaustive(boards=50, angles=10)
    print(f"\ngap to exhaustive search: mean {gaps.mean():.5f} dB, worst {gaps.max():.4f} dB")

    board = board_of(*BOARDS["one-ps"])
    with tempfile.TemporaryDirectory() as folder:
        files = uneven_cells(Path(folder), board)
        image = ttdcompiler.compile_design(board=board, angle=SCAN, calibration=files, **BAND)
    nominal = (image.verdict.float_gain_db - image.uncalibrated_gain_db).mean()
    print(f"3% cell errors: {image.verdict.loss_db.mean():.4f} dB calibrated, {nominal:.2f} dB not")


if __name__ == "__main__":
    main()
