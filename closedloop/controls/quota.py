"""Banking and borrowing. Arrays are [replicate, area, fishing fleet], and in every year

limit + carried in = reported catch + carried out + written off.
"""

import numpy as np

from closedloop.procedures.controls import CarryOverSettings
from conditioning.support.arrays import Floats


class Quota:
    def __init__(self, settings: CarryOverSettings, first_year: int, like: Floats) -> None:
        self._settings, self._first_year = settings, first_year
        self.carried = np.zeros_like(like)  # into this year: banked if above 0, and else owed
        self.last_catch = np.zeros_like(like)

    def aim(self, limits: Floats, year: int) -> Floats:
        """What the fleets set out to catch. A fleet whose limit is 0 does not fish."""
        settings, quota = self._settings, limits + self.carried
        least, most = quota - settings.bank * limits, quota + settings.borrow * limits
        aims = {
            "in-full": quota,
            "steady": np.clip(self.last_catch, least, most),
            "bank": least,
            "borrow": most,
            "alternate": most if (year - self._first_year) % 2 else least,
        }
        return np.maximum(aims[settings.use], 0.0) * (limits > 0)

    def settle(self, limits: Floats, catch: Floats) -> Floats:
        """Close the year's accounts, and return what is written off: quota that lapses, or below 0,
        an overrun that is never paid back. A debt that the limit could not cover stays owed."""
        settings, quota = self._settings, limits + self.carried
        most_owed = np.minimum(-settings.borrow * limits, quota)
        self.carried = np.clip(quota - catch, most_owed, settings.bank * limits)
        self.last_catch = catch
        return quota - catch - self.carried
