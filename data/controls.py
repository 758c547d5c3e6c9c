"""Controls: the settings of the network that vary by period."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Setting = Literal["tap", "shift_deg", "shunt_mvar"]  # as a study, a Schedule and a result call them
STEP_KEYS: dict[Setting, str] = {"tap": "tap_step", "shift_deg": "shift_step_deg", "shunt_mvar": "shunt_step_mvar"}


@dataclass(frozen=True)
class Control:
    setting: Setting
    position: int  # of its branch, or for a shunt of its bus
    low: float
    high: float
    step: float | None = None  # from the low end

    @property
    def last_step(self) -> int:
        assert self.step
        return int((self.high - self.low) / self.step + 1e-6)

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """Of the settings that it can take."""
        if not self.step:
            return np.clip(values, self.low, self.high)
        return self.low + self.step * np.clip(np.round((values - self.low) / self.step), 0, self.last_step)
