"""QuTiP's progress bar, moved by the fraction of the work that is done."""

import time
from typing import Any

from qutip.ui.progressbar import progress_bars

_STEPS = 100
_LONG_SECONDS = 5.0  # that a run has taken, and has left, before it shows a bar unasked


class Progress:
    """The bar that the options ask for. If they are silent, a text bar appears on a long run."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._settings, style = options["progress_kwargs"], options["progress_bar"]
        self._bar = progress_bars[style](_STEPS, **self._settings) if style else None
        self._is_automatic = style is None
        self._began = self._latest = time.monotonic()
        self._pauses = [0.0, 0.0]  # the two longest between reports, which may have been compiling
        self._shown = 0

    def _looks_long(self, fraction: float) -> bool:
        now = time.monotonic()
        self._pauses, self._latest = sorted([*self._pauses, now - self._latest])[1:], now
        remaining = (now - self._began) * (1 - fraction) / max(fraction, 1e-9)
        return min(now - self._began - sum(self._pauses), remaining) > _LONG_SECONDS

    def reach(self, fraction: float) -> None:
        """Show that this much is done. The bar never goes back."""
        if self._bar is None:
            if not (self._is_automatic and self._looks_long(fraction)):
                return
            self._shown = min(_STEPS - 1, int(fraction * _STEPS))
            self._bar = progress_bars["text"](_STEPS - self._shown, **self._settings)
        while self._shown < int(min(1, fraction) * _STEPS):
            self._bar.update()
            self._shown += 1

    def finish(self) -> None:
        """Fill the bar, and close it."""
        if self._bar is not None:
            self.reach(1)
            self._bar.finished()
