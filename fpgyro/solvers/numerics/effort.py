"""How long a solve may take, and a notice if that is long.

Times are forecasts from the size of each run, not readings of a clock, so that a busy machine
gives the same result as an idle one.
"""

from fpgyro.errors import notify

_LONG = 45.0  # less than a minute, for refinement often adds to the forecast
_HOPELESS = 3600.0


def _duration(seconds: float) -> str:
    minutes = seconds / 60
    return f"{minutes:.0f} min" if minutes < 120 else f"{minutes / 60:,.0f} hours"


class Effort:
    """The seconds that one attempt has spent, and may spend. `quicker` is advice for the user."""

    def __init__(self, allowance: float = _HOPELESS, quicker: str = "") -> None:
        self.spent, self._allowance, self._quicker = 0.0, allowance, quicker

    def limit(self, seconds: float) -> None:
        """Allow no more than this from now on."""
        self._allowance = min(self._allowance, self.spent + seconds)

    def obstacle(self, name: str, seconds: float) -> str | None:
        """Why a run that would take this long is not made, if it is not."""
        if self.spent + seconds <= self._allowance:
            return None
        return f"{name} would take about {_duration(max(seconds, 60))}"

    def expect(self, seconds: float) -> None:
        """Tell the user, once, if this much more makes the solve long."""
        if self._quicker and self.spent + seconds > _LONG:
            notify(f"This solve will take about {_duration(self.spent + seconds)}. {self._quicker}")
            self._quicker = ""
