"""solution.npz: the arrays with which anyone can recompute the gain and the rate."""

import io
import zipfile

import numpy as np

from ttdcompiler.base.arrays import Complexes
from ttdcompiler.image.image import Image
from ttdcompiler.lower.networks import surfaces_of
from ttdcompiler.spec.values import limits
from ttdcompiler.verify.simulation import Simulator, analog_matrix


def solution_npz(image: Image, beam: int) -> bytes:
    simulator, job = Simulator(image), image.job
    hardware = simulator.load(slice(beam, beam + 1))
    arrays = {
        "F": analog_matrix(hardware.output().at(image.frequencies)[0]),
        "frequencies_hz": image.frequencies,
    }
    if (scene := job.design.scene) and image.scene:
        spans = surfaces_of(job.board, job.band).spans
        widest = max(span.stop - span.start for span in spans)
        size = len(spans) * job.band.subcarriers * widest * job.board.antennas
        limits.enforce("npz: G", size, limits.CHANNEL_ENTRIES, "use a smaller scene")

        def by_panel(values: Complexes) -> Complexes:
            """Elements are last. Smaller panels are padded with zeros."""
            return np.stack([_padded(values[..., span], widest) for span in spans])

        channel, reflection = simulator.channel, simulator.reflection(hardware)
        to_panel = np.concatenate([hop.dense() for hop in channel.to_panels], axis=1)
        # `phi` has no frequency axis, so what measured states do over the band goes into `f`.
        phi = reflection[len(reflection) // 2]
        drift = np.divide(reflection, phi, out=np.ones_like(reflection), where=phi != 0)
        arrays |= {
            "G": by_panel(to_panel.swapaxes(1, 2)).swapaxes(2, 3),
            "f": by_panel(channel.to_users * drift[:, None, :]),
            "phi": by_panel(phi),
            "d": image.scene.precoder,
            "noise_w": np.array(scene.noise),
            "power_w": np.array(scene.power),
        }
    # Not numpy.savez, which stamps each member with the time.
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.array(values, order="C"), allow_pickle=False)
    return buffer.getvalue()


def _padded(values: Complexes, length: int) -> Complexes:
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, length - values.shape[-1])])
