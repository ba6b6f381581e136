"""Slow, obvious ways to do what the solver does. The benchmarks and the tests both use them."""

import numpy as np
import scipy.special

from ttdcompiler.solve.scene.joint import Effort
from ttdcompiler.solve.scene.precoder import matched, wmmse

C = 299_792_458.0


def board_of(*layers, spacing="0.5 mm", **keys):
    """Layers are (fanout, bits) for phase shifters, and (fanout, bits, step in ps) for TTDs."""
    tables = [
        {"name": f"l{depth}", "fanout": fanout, "bits": bits}
        | ({"kind": "delay", "step": f"{step[0]} ps"} if step else {"kind": "phase"})
        for depth, (fanout, bits, *step) in enumerate(layers)
    ]
    return {"array": {"spacing": spacing}, "layer": tables, **keys}


def exhaustive_gain_db(layers, angle_deg, carrier, bandwidth, spacing=0.5e-3):
    """The highest gain of any setting of a small board, by listing every field that it can make."""
    nodes, shares = scipy.special.roots_legendre(12)  # exact for these short delay lines
    frequencies = carrier + bandwidth / 2 * nodes
    antennas = np.prod([layer[0] for layer in layers])
    seconds = np.arange(antennas) * spacing * np.sin(np.radians(angle_deg)) / C
    options = list(np.exp(2j * np.pi * seconds[:, None, None] * frequencies))

    def every_pair(combine, first, second):
        return combine(first[:, None], second[None]).reshape(-1, len(frequencies))

    for fanout, bits, *step in reversed(layers):
        codes = np.arange(2**bits)[:, None]
        turns = codes * step[0] * 1e-12 * frequencies if step else codes / 2**bits + 0 * frequencies
        devices = [every_pair(np.multiply, below, np.exp(-2j * np.pi * turns)) for below in options]
        options = []
        for first in range(0, len(devices), fanout):
            total = devices[first]
            for sibling in devices[first + 1 : first + fanout]:
                total = every_pair(np.add, total, sibling)
            options.append(total)
    return 10 * np.log10((np.abs(options[0] / antennas) ** 2 @ shares / 2).max())


def plain_rate(to_panel, to_user, reflection, analog, precoder, noise):
    """Eqs. 1, 38 and 39, for G[m, i, n], f[m, k, i], phi[i], F[m, n, rf] and d[m, rf, k]."""
    power = np.abs((to_user * reflection) @ to_panel @ analog @ precoder) ** 2
    wanted = np.einsum("mkk->mk", power)
    return np.log2(1 + wanted / (power.sum(axis=2) - wanted + noise)).sum(axis=1).mean()


def plain_algorithm_2(to_panel, to_user, analog, power, noise, states=2):
    """The rate that Algorithm 2 reaches when each candidate recomputes the whole channel.

    It takes the product's precoder step and stopping rules, so that both walk the same path.
    """
    effort, basis = Effort(), np.linalg.qr(analog)[0] * np.sqrt(power)
    alphabet = np.exp(-2j * np.pi * np.arange(states) / states)
    reflection, precoder = np.ones(to_user.shape[2], complex), None

    def rate():
        return plain_rate(to_panel, to_user, reflection, basis, precoder, noise)

    for _ in range(effort.rounds):
        channel = (to_user * reflection) @ to_panel @ basis / np.sqrt(noise)
        start = matched(channel) if precoder is None else precoder
        precoder, rates = wmmse(channel, start, effort.steps, effort.tolerance / 10)
        for _ in range(effort.sweeps):
            before = rate()
            for element in range(len(reflection)):
                scores = []
                for value in alphabet:
                    reflection[element] = value
                    scores.append(rate())
                reflection[element] = alphabet[np.argmax(scores)]
            if rate() - before < effort.tolerance * rate():
                break
        if rate() - rates[0] <= effort.tolerance * rate():
            break
    return rate()
