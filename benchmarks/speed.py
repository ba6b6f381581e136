"""Each row beside its peer, in one run: python benchmarks/speed.py [WORD ...]

A WORD picks the sections whose names hold it. Exits 1 if a target is missed.
"""

import compileall
import json
import subprocess
import sys
import tempfile
import time
import tomllib
import tracemalloc
from pathlib import Path

import numpy as np
import phased_array
import ttdsim
from peers import C, board_of, plain_algorithm_2

import ttdcompiler
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.lower.scenes import channel_of
from ttdcompiler.paper.setting import Case, analog, scene_job
from ttdcompiler.pipeline.scene import joint_problem
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.pattern import directions, far_field
from ttdcompiler.solve.scene.joint import as_printed
from ttdcompiler.spec.reading.library import read_board
from ttdcompiler.spec.reading.request import read_job

BAND = {"carrier": 300e9, "bandwidth": 30e9}
TTDC = [sys.executable, "-m", "ttdcompiler"]
EXAMPLE = Path(__file__).parents[1] / "examples" / "paper.toml"


def timed(*works, repeats=5):
    """The least time of each. They take turns, so that a slow spell falls on all alike."""
    least = [np.inf] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            least[index] = min(least[index], time.perf_counter() - start)
    return least


def faster(name, ours, peer, target):
    figure = f"{peer / ours:.1f} times faster ({ours:.3g} s against {peer:.3g} s)"
    return name, figure, f"at least {target}", peer / ours >= target


def codebook():
    angles = np.linspace(-60, 60, 1000)
    job = read_job(None, "paper-8x4", (), {"angle": angles})
    line = phased_array.create_rectangular_array(128, 1, 0.5, 0.5, wavelength=1e-3)
    subarrays = phased_array.create_rectangular_subarrays(128, 1, 4, 1, 0.5, 0.5, 1e-3)
    wavenumbers, zero = 2 * np.pi * job.band.frequencies / C, np.zeros(1)

    def peer():
        for angle in angles:
            weights = phased_array.compute_subarray_weights_hybrid(
                line, subarrays, angle, 0, 300e9, ttd_quantization_bits=8, phase_quantization_bits=4
            )["weights"]
            u = np.sin(np.radians([angle]))
            for k in wavenumbers:
                phased_array.array_factor_uv(u, zero, line.x, line.y, weights, k)

    def ours(method):
        network = networks_of(job.board, job.band)[0]
        advance = goal_of(job).advance(slice(None), 0)
        network.gain(quantizer(network, method)(advance), advance)

    theirs, fast, best = timed(peer, lambda: ours("fast"), lambda: ours("best"))
    yield faster("1000 angles, `fast`", fast, theirs, 30)
    yield faster("1000 angles, `best`", best, theirs, 1.5)


def pattern():
    random = np.random.default_rng(0)
    positions = np.outer(np.arange(1024) * 0.5e-3, [1, 0, 0])
    frequencies = np.linspace(285e9, 315e9, 64)
    weights = np.exp(2j * np.pi * random.random((64, 1024)))
    for name, sines, target in (
        ("any angles", random.uniform(-1, 1, 2048), 25),
        ("a grid even in sine", np.linspace(-1, 1, 2048), 100),
    ):
        towards, start = directions(np.degrees(np.arcsin(sines))), time.perf_counter()
        theirs = [
            phased_array.array_factor_uv(sines, 0 * sines, *positions.T[:2], w, 2 * np.pi * f / C)
            for w, f in zip(weights, frequencies, strict=True)
        ]
        peer = time.perf_counter() - start
        (ours,) = timed(lambda t=towards: far_field(weights, positions, frequencies, t))
        np.testing.assert_allclose(
            far_field(weights, positions, frequencies, towards), theirs, atol=1e-7
        )
        yield faster(f"Pattern, {name}", ours, peer, target)


def joint():
    job = scene_job(Case(panel_side=16, path_gain_db=-150))
    matrix, channel, scene = analog(job, "fast"), channel_of(job), job.design.scene
    dense = np.concatenate([hop.dense() for hop in channel.to_panels], axis=1)
    start = time.perf_counter()
    rate = plain_algorithm_2(dense, channel.to_users, matrix, scene.power, scene.noise)
    peer = time.perf_counter() - start
    (ours,) = timed(lambda: as_printed(joint_problem(job, matrix)), repeats=3)
    np.testing.assert_allclose(as_printed(joint_problem(job, matrix)).score, rate, rtol=1e-4)
    yield faster("Joint optimizer, four 256-element panels", ours, peer, 50)


def process():
    # As an installation leaves it: numpy's bytecode is cached too.
    for package in (ttdcompiler, ttdsim):
        compileall.compile_dir(Path(package.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        command = [*TTDC, "compile", "--board", "paper-8x4", "--angle", "45", "-o", folder]
        ours, peer = timed(
            lambda: subprocess.run(command, check=True, capture_output=True),
            lambda: subprocess.run([sys.executable, "-c", "import numpy"], check=True),
            repeats=10,
        )
    figure = f"{ours / peer:.1f} times as long ({ours:.3g} s against {peer:.3g} s)"
    yield "`ttdc compile`, whole process", figure, "at most 5", ours / peer <= 5


def scene_of(rows, columns, antennas=128, subcarriers=8, panels=4):
    """The paper's scene on other hardware, with the path gain lowered to keep its SNR."""
    design, board = tomllib.loads(EXAMPLE.read_text()), read_board("paper-8x4").as_table()
    board["rf_chains"], board["panel"] = panels, board["panel"][:panels]
    design["scene"]["panel"] = design["scene"]["panel"][:panels]
    for panel in board["panel"]:
        panel |= {"rows": rows, "columns": columns}
    board["layer"][0] |= {"fanout": antennas // 16, "step": f"{antennas / 256} ps"}
    design["scene"]["gain_to_user"] = -60 - 20 * np.log10(rows * columns / 16).item()
    design["band"]["subcarriers"] = subcarriers
    return design | {"board": board}


def scaling():
    def line(antennas):
        board = board_of((antennas // 16, 10, 2), (4, 5, 1), (4, 4))
        return {"board": board, "angle": np.linspace(-60, 60, 200), **BAND}

    def panels(rows, columns, method):
        return {"design": scene_of(rows, columns), "method": method}

    def beams(count):
        return {"board": "paper-8x4", "angle": np.linspace(-60, 60, count)}

    for name, small, large in (
        ("antennas", line(128), line(1280)),
        ("panel elements", panels(8, 8, "best"), panels(20, 32, "best")),
        ("panel elements, one start", panels(8, 8, "fast"), panels(20, 32, "fast")),
        ("beams", beams(300), beams(3000)),
    ):
        works = [lambda o=options: ttdcompiler.compile_design(**o) for options in (small, large)]
        seconds, peaks = timed(*works, repeats=2), []
        for work in works:
            tracemalloc.start()
            work()
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        ratios = seconds[1] / seconds[0], peaks[1] / peaks[0]
        figure = "{:.1f} times the time, {:.1f} times the memory".format(*ratios)
        yield f"Ten times the {name}", figure, "at most 12", max(ratios) <= 12


_MEASURED_RUN = """
import json, sys, tempfile, ttdcompiler
with tempfile.TemporaryDirectory() as folder:
    ttdcompiler.save_image(ttdcompiler.compile_design(**json.load(sys.stdin)), folder)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def memory():
    for name, options in (
        ("10,000 beams", {"board": "paper-8x4", "angle": np.linspace(-60, 60, 10_000).tolist()}),
        (
            "N=1024, 64 subcarriers, four 1024-element panels",
            {"design": scene_of(32, 32, 1024, 64)},
        ),
    ):
        start = time.perf_counter()
        command = [sys.executable, "-c", _MEASURED_RUN]
        kilobytes = subprocess.check_output(command, input=json.dumps(options), text=True)
        megabytes = int(kilobytes) * 1024 / 1e6
        figure = f"{megabytes:.0f} MB at the peak, in {time.perf_counter() - start:.0f} s"
        yield name, figure, "at most 1000 MB", megabytes <= 1000


def reporting():
    """The longest wait of a `progress=` callback. The command line prints meanwhile by itself."""
    for name, design in (
        ("N=2880 and 4096 subcarriers", scene_of(2, 2, 2880, 4096, panels=1)),
        ("a 256 x 256 panel", scene_of(256, 256, panels=1)),
    ):
        times = [time.perf_counter()]
        ttdcompiler.compile_design(
            design,
            method="fast",
            progress=lambda *_, times=times: times.append(time.perf_counter()),
        )
        longest = np.diff([*times, time.perf_counter()]).max()
        figure = f"{longest:.1f} s, in a run of {times[-1] - times[0]:.0f} s"
        yield f"Longest wait for progress, {name}", figure, "under 5 s", longest < 5


def main(words):
    print("| Work | Measured | Target |\n|---|---|---|")
    missed = False
    for section in (codebook, pattern, joint, process, scaling, memory, reporting):
        if not words or any(word in section.__name__ for word in words):
            for name, figure, target, met in section():
                print(f"| {name} | {figure} | {target}{'' if met else ': MISSED'} |", flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
