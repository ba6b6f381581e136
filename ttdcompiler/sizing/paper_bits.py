"""The paper's count of the delay bits that an array needs (eqs. 31-34)."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class PaperBits:
    """For a step of one carrier period, and as many single-layer TTDs as there are fine ones."""

    coarse_ttds: int
    fine_per_coarse: int
    single_bits: int  # P_s
    coarse_bits: int  # P_H
    fine_bits: int  # P_L

    @property
    def single_total(self) -> int:
        return self.coarse_ttds * self.fine_per_coarse * self.single_bits

    @property
    def double_total(self) -> int:
        return self.coarse_ttds * (self.coarse_bits + self.fine_per_coarse * self.fine_bits)

    @property
    def ratio(self) -> float:
        """Eq. 34."""
        return self.double_total / self.single_total if self.single_total else 1.0


def paper_bits(antennas: int, coarse: int, fine: int, periods_per_antenna: float) -> PaperBits:
    """`periods_per_antenna` is T_d sin(theta) / T_c."""
    shifters = antennas // (coarse * fine)

    def bits(spanned_antennas: int) -> int:
        periods = spanned_antennas * periods_per_antenna
        return max(0, math.ceil(math.log2(periods) - 1e-9)) if periods > 0 else 0

    return PaperBits(
        coarse,
        fine,
        single_bits=bits(antennas - shifters),
        coarse_bits=bits(antennas - shifters * fine),
        fine_bits=bits((fine - 1) * shifters),
    )
