"""What the terminal says of a scene."""

from typing import TYPE_CHECKING

from ttdcompiler.cli.output import table

if TYPE_CHECKING:
    from ttdcompiler.image.rates import UserRates

_STARVED = 1 / 3  # of an equal share of the rate


def scene_lines(users: "UserRates") -> list[str]:
    """Each user's rate, their sum, and the score that the verdict was held to."""
    rate, float_rate = float(users.rates.sum()), float(users.float_rates.sum())
    lines = [_against_floating_point("rate", rate, float_rate)]
    if len(users.rates) == 1:
        return lines
    if users.score_name != "rate":
        lines.append(_against_floating_point(users.score_name, users.score, users.float_score))
    rows = [
        [user, f"{weight:g}", f"{users.rates[user]:.3f}", f"{users.float_rates[user]:.3f}"]
        for user, weight in enumerate(users.weights)
    ]
    lines.insert(0, table(["user", "weight", "bit/s/Hz", "floating point"], rows))
    weakest = int(users.rates.argmin())
    if users.score_name == "rate" and users.rates[weakest] < _STARVED * users.rates.mean():
        lines.append(
            f"user {weakest} gets {users.rates[weakest] / rate:.0%} of the rate; "
            'objective = "fair" in [scene] shares it more evenly'
        )
    return lines


def _against_floating_point(name: str, ours: float, reference: float) -> str:
    if not reference:
        return f"{name} {ours:.4g} bit/s/Hz"
    return f"{name} {ours:.4g} bit/s/Hz, {ours / reference:.2%} of floating point's {reference:.4g}"
