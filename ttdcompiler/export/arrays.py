"""solution.npz: the arrays with which anyone can recompute the gain and the rate."""

import io
import zipfile

import numpy as np
from numpy.typing import ArrayLike
from ttdsim.board import SimulatedBoard

from ttdcompiler.base.arrays import Complexes
from ttdcompiler.image.image import Image
from ttdcompiler.spec.values import limits
from ttdcompiler.verify.simulation import Simulator


def solution_npz(image: Image, beam: int) -> bytes:
    simulator = Simulator(image)
    hardware = simulator.load(slice(beam, beam + 1))
    arrays = {
        "F": _analog_weights(simulator, hardware),
        "frequencies_hz": image.frequencies,
        **_scene_arrays(simulator, hardware),
    }
    # Not numpy.savez, which stamps each member with the time.
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.array(values, order="C"), allow_pickle=False)
    return buffer.getvalue()


def _analog_weights(simulator: Simulator, hardware: SimulatedBoard) -> Complexes:
    """[subcarrier, antenna of the whole array, chain]. A lossless column has unit norm."""
    frequencies, goal = simulator.words.frequencies, simulator.goal
    output = hardware.output().at(frequencies)[0]
    weights = np.zeros((len(frequencies), len(goal.positions), len(output)), complex)
    for chain, fed in enumerate(goal.elements):
        weights[:, fed, chain] = output[chain].T / np.sqrt(len(fed))
    return weights


def _scene_arrays(simulator: Simulator, hardware: SimulatedBoard) -> dict[str, ArrayLike]:
    job, solution = simulator.job, simulator.words.scene
    if not (job.design.scene and solution):
        return {}
    counts = [panel.rows * panel.columns for panel in job.board.panels]
    size = len(counts) * job.band.subcarriers * max(counts) * job.board.antennas
    limits.enforce("npz: G", size, limits.CHANNEL_ENTRIES, "use a smaller scene")

    def by_panel(values: Complexes) -> Complexes:
        """Elements are last. Smaller panels are padded with zeros."""
        panels = np.split(values, np.cumsum(counts)[:-1], axis=-1)
        return np.stack([_padded(panel, max(counts)) for panel in panels])

    channel, reflection = simulator.channel, simulator.reflection(hardware)
    to_panel = np.concatenate([hop.dense() for hop in channel.to_panels], axis=1)
    # `phi` has no frequency axis, so what a reflection does over the band goes into `f`.
    phi = reflection[len(reflection) // 2]
    drift = np.divide(reflection, phi, out=np.ones_like(reflection), where=phi != 0)
    return {
        "G": by_panel(to_panel.swapaxes(1, 2)).swapaxes(2, 3),
        "f": by_panel(channel.to_users * drift[:, None, :]),
        "phi": by_panel(phi),
        "d": solution.precoder,
        "noise_w": job.design.scene.noise,
        "power_w": job.design.scene.power,
    }


def _padded(values: Complexes, length: int) -> Complexes:
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, length - values.shape[-1])])
