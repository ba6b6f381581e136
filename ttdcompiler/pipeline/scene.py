"""A scene's RIS states and precoders, beside their floating-point reference."""

from collections.abc import Iterator
from dataclasses import replace

from ttdcompiler.base.arrays import Complexes, Ints, Progress
from ttdcompiler.lower.analog import ideal_matrix, quantized_matrix
from ttdcompiler.lower.channels import SceneChannel
from ttdcompiler.lower.scenes import objective_of
from ttdcompiler.lower.surfaces import surfaces_of
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.scene.channel import Channel, SceneSolution
from ttdcompiler.solve.scene.guide import guide_for
from ttdcompiler.solve.scene.methods import optimize
from ttdcompiler.solve.scene.pace import Beat, Pace, no_beat
from ttdcompiler.solve.scene.problem import JointProblem
from ttdcompiler.solve.scene.routes import routes_of
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.values import limits

# Two precoders of this size make a third of the largest image that can be opened.
_PRECODER_ENTRIES = 1 << 22


def joint_problem(job: Job, analog: Complexes, beat: Beat = no_beat) -> JointProblem:
    """The job's scene behind an analog matrix F[subcarrier, antenna, chain]."""
    scene, channel = job.design.scene, SceneChannel(job)
    assert scene

    def pieces() -> Iterator[Channel]:
        for piece in channel.pieces():
            beat()
            yield piece

    routes = routes_of(pieces(), analog, scene.power, scene.noise)
    surfaces = replace(surfaces_of(job.board, job.band), precision=routes.incident.dtype)
    spacing = job.band.bandwidth / job.band.subcarriers
    guides = (guide_for(one, channel.lateness(one.panel), spacing) for one in surfaces.delays)
    return JointProblem(routes, surfaces, objective_of(job), tuple(guides))


def solve_scene(
    job: Job, networks: list[Network], goal: Goal, stages: list[Ints], progress: Progress
) -> tuple[Ints, SceneSolution]:
    """The panels' states, and the digital side."""
    assert job.design.scene
    limits.enforce(
        "scene: subcarriers x RF chains x users",
        job.band.subcarriers * job.board.rf_chains * job.users,
        _PRECODER_ENTRIES,
        "use fewer of one of them",
    )
    pace = Pace(progress, "building the channel", parts=2)
    quantized = joint_problem(job, quantized_matrix(networks, goal, stages, pace.beat), pace.beat)
    pace.next_part()
    ideal = joint_problem(job, ideal_matrix(networks, goal, beat=pace.beat), pace.beat)
    pace.finish()
    ours, reference = optimize(quantized, ideal, job.design.method, job.design.scene.seed, progress)
    return ours.states, SceneSolution(
        quantized.digital(ours), ours.history, reference.states, ideal.digital(reference)
    )
