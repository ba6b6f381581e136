"""A scene's RIS states and precoders, beside their floating-point reference."""

from ttdcompiler.base.arrays import Complexes, Ints, Progress
from ttdcompiler.lower.analog import ideal_matrix, quantized_matrix
from ttdcompiler.lower.networks import surfaces_of
from ttdcompiler.lower.scenes import channel_of
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.scene.channel import SceneSolution
from ttdcompiler.solve.scene.joint import JointProblem, best_of
from ttdcompiler.solve.scene.restarts import best_of_many
from ttdcompiler.spec.job import Job


def joint_problems(job: Job, *analogs: Complexes) -> list[JointProblem]:
    """The job's scene behind each analog matrix F[subcarrier, antenna, chain]."""
    scene = job.design.scene
    assert scene
    channel, surfaces = channel_of(job), surfaces_of(job.board, job.band)
    return [JointProblem(channel, f, surfaces, scene.power, scene.noise) for f in analogs]


def solve_scene(
    job: Job, networks: list[Network], goal: Goal, stages: list[Ints], progress: Progress
) -> tuple[Ints, SceneSolution]:
    """Each side also starts from the other's result, so that neither wins by a lucky optimum."""
    scene, method = job.design.scene, job.design.method
    assert scene
    analogs = quantized_matrix(networks, stages), ideal_matrix(networks, goal)
    quantized, ideal = joint_problems(job, *analogs)
    ours, reference = (
        best_of_many(problem, scene.seed, progress) if method == "best" else problem.as_printed()
        for problem in (quantized, ideal)
    )
    if method != "paper":
        ours = best_of(ours, quantized.adopt(ideal, reference))
    reference = best_of(reference, ideal.adopt(quantized, ours))
    return ours.states, SceneSolution(
        quantized.digital(ours), ours.history, reference.states, ideal.digital(reference)
    )
