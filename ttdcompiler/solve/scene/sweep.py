"""The RIS coordinate update (Algorithm 1) for any number of states.

Each element in turn takes its best phase, with the precoder and all other elements held. One
element's change adds a rank-one term to the received signals, so no channel is recomputed. Several
elements are tried at once and the first that gains is taken, which visits the same states as
trying them one by one.
"""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches
from ttdcompiler.solve.scene.problem import JointProblem
from ttdcompiler.solve.scene.surface import responses

_LOOKAHEAD = 1 << 14  # numbers tried at once: more saves calls, but wastes those after a change
_FIRST_WIDTH = 4  # elements tried at once after a change; it doubles while none gains
_LEAST_GAIN = 1e-12  # a smaller fraction is rounding noise


def sweep(problem: JointProblem, states: Ints, received: Complexes, streams: Complexes) -> Ints:
    """The states after one pass. `streams` is G F d as [subcarrier, element, stream]."""
    surfaces, states = problem.surfaces, states.copy()
    score = problem.objective.score(received)
    for panel, (phases, span) in enumerate(zip(surfaces.panels, surfaces.spans, strict=True)):
        outgoing = problem.routes.to_users[:, :, span].transpose(2, 0, 1)[..., None]
        incoming = streams[:, span].swapaxes(0, 1)[:, :, None]
        if delays := surfaces.delays_of(panel):
            delayed = surfaces.delayed(delays, states[surfaces.span_of(delays)])
            incoming = incoming * delayed.T[:, :, None, None]
        own, turns = states[span], np.arange(phases.states)
        widest = max(1, _LOOKAHEAD // ((phases.states - 1) * received.size))
        first, width = 0, min(_FIRST_WIDTH, widest)
        while first < phases.devices:
            part = slice(first, first + width)
            tables = phases.table_of[part, None]
            options = (own[part, None] + turns) % phases.states  # the present state comes first
            reflections = responses(phases, tables, options).transpose(1, 2, 0)
            change, options = reflections[:, 1:] - reflections[:, :1], options[:, 1:]
            terms = outgoing[part] * incoming[part]
            scores = _scores(problem, received, change, terms) * phases.usable[tables, options]
            gaining = np.flatnonzero(scores.max(axis=1) > score * (1 + _LEAST_GAIN))
            if not len(gaining):
                first, width = first + width, min(2 * width, widest)
                continue
            element = int(gaining[0])
            best = element, scores[element].argmax()
            own[first + element], score = options[best], scores[best]
            received = received + change[best][:, None, None] * terms[element]
            first, width = first + element + 1, min(2 * element + _FIRST_WIDTH, widest)
    return states


def _scores(
    problem: JointProblem, received: Complexes, change: Complexes, terms: Complexes
) -> Floats:
    """[element, option], for change[element, option, subcarrier] and each element's `terms`."""
    scores = np.empty(change.shape[:2])
    for some in batches(change.shape[1], terms.size):
        problem.beat()
        trials = change[:, some, :, None, None] * terms[:, None]
        trials += received
        scores[:, some] = problem.objective.score(trials)
    return scores
