"""The channel that the optimizer and its judge share, against a model written apart."""

import numpy as np
import pytest
from scene_support import free_space, job_of, metres, paper_design, room
from support import C

from ttdcompiler.lower import channels
from ttdcompiler.lower.channels import SceneChannel
from ttdcompiler.lower.scenes import channel_of
from ttdcompiler.solve.scene.lateness import lateness_from_tones

HALF_WAVE = C / 30e9 / 2


@pytest.mark.parametrize("seed", range(4))
def test_plane_waves_agree_with_exact_distances_between_every_two_elements(seed):
    random = np.random.default_rng(seed)
    station, centre, *users = (4000 * random.normal(size=(4, 3))).round()
    axis, normal, up = random.normal(size=(3, 3))
    design = room(users, direct=True)
    design["scene"]["base_station"] = {"position": metres(*station), "axis": axis.tolist()}
    design["scene"]["panel"] = [
        {"position": metres(*centre), "normal": normal.tolist(), "up": up.tolist()}
    ]
    job = job_of(design)

    antennas = station + np.outer(np.arange(8) - 3.5, HALF_WAVE * axis / np.linalg.norm(axis))
    right = np.cross(up, normal)  # as seen by one who faces the panel
    down = np.cross(right, normal)
    right, down = (HALF_WAVE * way / np.linalg.norm(way) for way in (right, down))
    elements = [
        centre + (row - 1) * down + (col - 1.5) * right for row in range(3) for col in range(4)
    ]
    channel, band = channel_of(job), (job.band.frequencies, 30e9)
    for ours, exact in (
        (channel.to_panels[0].dense(), free_space(antennas, elements, *band)),
        (channel.to_users, free_space(elements, users, *band)),
        (channel.direct, free_space(antennas, users, *band)),
    ):
        np.testing.assert_allclose(ours, exact, rtol=1e-3)

    lengths = np.linalg.norm(elements - station, axis=1) + np.linalg.norm(
        elements - users[1], axis=1
    )
    assert np.ptp(SceneChannel(job).lateness(0)[1] - lengths / C) < 1e-15


@pytest.mark.parametrize("later_keys", [{}, {"direct": True, "paths_direct": 3}])
def test_a_seed_draws_the_users_and_paths_that_version_0_1_0_drew(later_keys):
    channel = channel_of(
        job_of(paper_design(seed=7, paths_to_panel=3, paths_to_user=2, **later_keys))
    )
    assert [hop.dense().sum() for hop in channel.to_panels] == pytest.approx([
        0.0010096442 - 0.00036307216j, 0.0027336887 + 0.0034698183j,
        0.0026678768 + 0.0024755426j, -0.0047303951 + 0.0001138175j,
    ], rel=1e-6)  # fmt: skip
    assert channel.to_users.sum(axis=(0, 2)) == pytest.approx([
        0.00093236337 + 0.0016170964j, -0.0139879 + 0.01149667j,
        -1.6254301e-05 + 0.0034507633j, -0.0034695288 + 0.0017346831j,
    ], rel=1e-6)  # fmt: skip


def test_scattered_paths_add_their_stated_mean_power():
    users = [{"position": metres(3, 4, 0), "count": 64}]
    design = room(users, subcarriers=16, gain_to_user=-40, paths_to_user=11, scatter_gain=-10)
    power = np.abs(channel_of(job_of(design)).to_users) ** 2
    assert power.mean() == pytest.approx(1e-4 * (1 + 10 * 0.1), rel=0.08)


def test_a_users_own_keys_decide_its_direct_path_and_leave_the_others_alone():
    places = [{"position": metres(x, 5, 0)} for x in (-2, 0, 2)]
    everyone = channel_of(job_of(room(places, gain_direct=-90, paths_direct=2))).direct
    places[0]["direct"], places[1]["gain_direct"] = False, -110
    some = channel_of(job_of(room(places, gain_direct=-90, paths_direct=2))).direct
    np.testing.assert_allclose(some, everyone * np.array([0, 0.1, 1])[:, None])
    assert SceneChannel(job_of(room(places))).directly_reached == [1]


def test_the_pieces_make_up_the_whole(monkeypatch):
    monkeypatch.setattr(channels, "_PIECE", 150)
    job = job_of(room(subcarriers=7, direct=True, paths_to_user=2))
    pieces, whole = list(SceneChannel(job).pieces()), channel_of(job)
    assert len(pieces) == 3
    np.testing.assert_allclose(np.vstack([one.to_users for one in pieces]), whole.to_users)
    np.testing.assert_allclose(np.vstack([one.direct for one in pieces]), whole.direct)


@pytest.mark.parametrize("subcarriers", [2, 5])
def test_path_delays_are_read_from_tones_even_past_their_ambiguity(subcarriers):
    """In the near field, where the delays are no plane, and with a cable on one element."""
    row, column = np.divmod(np.arange(12 * 64), 64)
    elements = HALF_WAVE * np.column_stack([column, -row, 0 * row])
    antennas, user = np.array([[-2, 0, 1.0], [-2, 0.005, 1.0]]), np.array([[-0.5, 0.4, 0.6]])
    frequencies = 30e9 + 6e9 * ((np.arange(subcarriers) + 0.5) / subcarriers - 0.5)
    cable = np.where(np.arange(len(row)) == 100, 60e-12, 0)
    to_user = free_space(elements, user, frequencies, 30e9)
    to_user *= np.exp(-2j * np.pi * np.outer(frequencies, cable))[:, None]
    found = lateness_from_tones(
        free_space(antennas, elements, frequencies, 30e9), to_user, frequencies, (12, 64)
    )
    ends = antennas.mean(axis=0), user
    true = sum(np.linalg.norm(elements - end, axis=1) for end in ends) / C + cable
    assert np.ptp(true) > subcarriers / 6e9
    assert np.ptp(found[0] - true) < 1e-12
