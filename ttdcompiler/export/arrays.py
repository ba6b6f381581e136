"""solution.npz: the arrays with which anyone can recompute the gain and the rate."""

import io
import zipfile

import numpy as np
from ttdsim.board import SimulatedBoard

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.image.image import Image
from ttdcompiler.lower.analog import analog_matrix
from ttdcompiler.spec.values import limits
from ttdcompiler.verify.simulation import Simulator


def solution_npz(image: Image, beam: int) -> bytes:
    simulator = Simulator(image)
    hardware = simulator.load(slice(beam, beam + 1))
    arrays = {
        "F": analog_matrix(hardware.output().at(image.frequencies)[0], simulator.goal),
        "frequencies_hz": image.frequencies,
        **_scene_arrays(simulator, hardware),
    }
    # Not numpy.savez, which stamps each member with the time.
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.asarray(values, order="C"), allow_pickle=False)
    return buffer.getvalue()


def _scene_arrays(simulator: Simulator, hardware: SimulatedBoard) -> dict[str, Floats | Complexes]:
    """Smaller panels are padded with zeros. Each is filled in place, for G can be very large."""
    job, solution = simulator.job, simulator.words.scene
    if not ((scene := job.design.scene) and solution):
        return {}
    panels, tones, antennas = job.board.panels, job.band.subcarriers, job.board.antennas
    widest = max(panel.rows * panel.columns for panel in panels)
    size = len(panels) * tones * widest * antennas
    limits.enforce("npz: G", size, limits.CHANNEL_ENTRIES, "use a smaller scene")

    channel, first = simulator.channel, 0
    to_panels = np.zeros((len(panels), tones, widest, antennas), complex)
    to_users = np.zeros((len(panels), tones, job.users, widest), complex)
    phis = np.zeros((len(panels), widest), complex)
    for number, (panel, hop) in enumerate(zip(panels, channel.to_panels, strict=True)):
        reflection = hardware.response(panel.name).at(job.band.frequencies)[0].T
        # `phi` has no frequency axis, so what a reflection does over the band goes into `f`.
        phi, count = reflection[tones // 2], reflection.shape[1]
        drift = np.divide(reflection, phi, out=np.ones_like(reflection), where=phi != 0)
        to_panels[number, :, :count] = hop.dense()
        to_users[number, ..., :count] = (
            channel.to_users[..., first : first + count] * drift[:, None]
        )
        phis[number, :count] = phi
        first += count
    arrays: dict[str, Floats | Complexes] = {
        "G": to_panels,
        "f": to_users,
        "phi": phis,
        "d": solution.precoder,
        "noise_w": np.array(scene.noise),
        "power_w": np.array(scene.power),
        "user_weights": np.array(scene.all_weights(job.users), float),
    }
    if channel.direct is not None:
        arrays["direct"] = channel.direct
    return arrays
