"""A scene as the joint optimizer takes it, and the direction of each RF chain."""

from dataclasses import replace

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats, Progress, no_progress
from ttdcompiler.base.errors import InputError
from ttdcompiler.lower.channels import SceneChannel
from ttdcompiler.solve.pattern import angles_of
from ttdcompiler.solve.phasors import turn
from ttdcompiler.solve.scene.chains import choose_directions
from ttdcompiler.solve.scene.channel import Channel
from ttdcompiler.solve.scene.objective import Objective
from ttdcompiler.spec.designs.design import Beams
from ttdcompiler.spec.hardware.geometry import chain_elements, element_positions
from ttdcompiler.spec.job import Job


def channel_of(job: Job) -> Channel:
    """On all subcarriers at once. `SceneChannel` gives it in pieces that fit the memory."""
    return SceneChannel(job).at(slice(None))


def objective_of(job: Job) -> Objective:
    assert job.design.scene
    weights = np.array(job.design.scene.all_weights(job.users))
    return Objective(weights / weights.mean(), fair=job.design.scene.objective == "fair")


def aim_chains(job: Job, progress: Progress = no_progress) -> Job:
    """The job with a direction for each chain, unless the design gives them.

    Chain c points at panel c. With a direct path, the users' own directions compete for the chains.
    """
    if not job.design.scene or job.design.beam.count:
        return job
    channel, board = SceneChannel(job), job.board
    users = channel.directly_reached
    panels = len(board.panels) if users else min(len(board.panels), board.rf_chains)
    found = []
    for number in range(panels + len(users)):
        progress("aiming the chains", number, panels + len(users) + 1)
        if number < panels:
            found.append(channel.towards_panel(number))
        else:
            found.append(channel.towards_user(users[number - panels]))
    positions = element_positions(board, job.band.carrier)
    towards = _in_front(np.array(found), positions)
    if (towards[:panels, 2] < 0).any():
        raise InputError("scene.base_station: a panel lies behind the array; turn its `axis`")
    towards = towards[towards[:, 2] >= 0]
    if users:
        chosen = _best_directions(channel, towards, positions)
    else:
        chosen = [chain % panels for chain in range(board.rf_chains)]
    progress("aiming the chains", 1, 1)
    angle, elevation = angles_of(towards[chosen])
    beam = Beams(chain_angles=(angle.tolist(),), chain_elevations=(elevation.tolist(),))
    aimed = job.design.beam.model_copy(update={key: getattr(beam, key) for key in beam.as_table()})
    return replace(job, design=job.design.model_copy(update={"beam": aimed}))


def _in_front(towards: Floats, positions: Floats) -> Floats:
    """Each direction, or one in front of the array that the array cannot tell from it."""
    if not np.ptp(positions[:, 1:], axis=0).any():  # a line sees only the angle from its axis
        towards[:, 1], towards[:, 2] = 0, np.sqrt(np.maximum(0, 1 - towards[:, 0] ** 2))
    elif not np.ptp(positions[:, 2]):  # a plane cannot tell its back from its front
        towards[:, 2] = np.abs(towards[:, 2])
    return towards


def _best_directions(channel: SceneChannel, towards: Floats, positions: Floats) -> list[int]:
    job, scene = channel.job, channel.job.design.scene
    assert scene
    middle = job.band.subcarriers // 2
    streams = job.band.subcarriers * min(job.users, job.board.rf_chains)
    return choose_directions(
        channel.at(slice(middle, middle + 1)),
        turn(-job.band.frequencies[middle] / SPEED_OF_LIGHT * positions @ towards.T),
        chain_elements(job.board),
        scene.power / streams / scene.noise,
        objective_of(job),
    )
