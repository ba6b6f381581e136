"""Whether a scene fits its board, its band and the limits."""

import math
from collections.abc import Iterator

from ttdcompiler.base.errors import suggest
from ttdcompiler.spec.designs.channel_file import ChannelArrays
from ttdcompiler.spec.designs.scene import Scene
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.values import limits

_SAME_PLACE_M = 1e-6
_FEWER = "use fewer of one of them"


def scene_problems(
    scene: Scene, board: Board, subcarriers: int, channels: ChannelArrays | None
) -> Iterator[str]:
    users = int(channels.to_user.shape[2]) if channels else scene.user_count
    if channels:
        yield from limits.excess("scene.channels: users", users, limits.USERS, "use fewer")
        yield from _shape_problems(channels, board, subcarriers, users)
    elif scene.channels is not None:
        yield "scene.channels: the arrays are missing"
    elif board.panels:
        yield from _placement_problems(scene, board)
    if scene.user_weights and users and len(scene.user_weights) != users:
        yield (
            f"scene.user_weights: lists {len(scene.user_weights)} for {users} users; "
            "give one weight for each"
        )
    yield from _size_problems(scene, board, subcarriers, users)


def _shape_problems(
    channels: ChannelArrays, board: Board, subcarriers: int, users: int
) -> Iterator[str]:
    panels = len(board.panels)
    widest = max((panel.rows * panel.columns for panel in board.panels), default=0)
    for name, array, shape in (
        ("G", channels.to_panel, (panels, subcarriers, widest, board.antennas)),
        ("f", channels.to_user, (panels, subcarriers, users, widest)),
        ("direct", channels.direct, (subcarriers, users, board.antennas)),
    ):
        if array is not None and array.shape != shape:
            yield (
                f"scene.channels: {name} has shape {array.shape}, but this board and "
                f"band need {shape}; change the arrays, the board or band.subcarriers"
            )


def _placement_problems(scene: Scene, board: Board) -> Iterator[str]:
    names = [panel.name for panel in board.panels]
    if len(scene.panels) != len(names):
        yield f"scene.panel: places {len(scene.panels)} panels; the board has {len(names)}"
        return
    assert scene.base_station
    station = scene.base_station.position
    placed = [panel.name or name for panel, name in zip(scene.panels, names, strict=True)]
    ends = [station, *(user.position for user in scene.users if not user.radius)]
    for number, (panel, name) in enumerate(zip(scene.panels, placed, strict=True)):
        key = f"scene.panel[{number}]"
        if name not in names:
            yield f"{key}.name: the board has no panel {name!r}; {suggest(name, names)}"
        elif placed.index(name) != number:
            yield f"{key}: {name!r} is also placed by scene.panel[{placed.index(name)}]"
        if any(math.dist(panel.position, end) < _SAME_PLACE_M for end in ends):
            yield f"{key}.position: is where the base station or a user is; move it"
    for number, user in enumerate(scene.users):
        farthest = math.dist(user.position, station) + user.radius
        if scene.reaches_directly(user) and farthest < _SAME_PLACE_M:
            yield f"scene.user[{number}].position: is where the base station is; move it"


def _size_problems(scene: Scene, board: Board, subcarriers: int, users: int) -> Iterator[str]:
    elements = sum(panel.rows * panel.columns for panel in board.panels)
    states = max((1 << panel.code_bits for panel in board.panels), default=0)
    entries = subcarriers * max(
        elements * max(users * max(users, board.rf_chains), scene.paths_to_panel),
        states * users * users,
        board.antennas * scene.paths_to_panel * len(board.panels),
    )
    yield from limits.excess(
        "scene: elements x subcarriers x users x chains", entries, limits.CHANNEL_ENTRIES, _FEWER
    )
    yield from limits.excess(
        "scene: elements x states x subcarriers x users x users",
        elements * states * subcarriers * users * users,
        limits.RIS_TRIALS,
        _FEWER,
    )
    if scene.has_direct_path:
        yield from limits.excess(
            "scene.direct: antennas x subcarriers x users",
            board.antennas * subcarriers * users,
            limits.CHANNEL_ENTRIES,
            _FEWER,
        )
