"""A window that shows a run as it is computed."""

from __future__ import annotations

import matplotlib

from .._arguments import Floats
from .density import DensityPlot
from .plotting import new_figure


class LiveWindow:
    """Shows states as they are computed. As a context, it closes itself."""

    def __init__(self, plot: DensityPlot, title: str) -> None:
        self._figure = new_figure((8, 6.4))
        if self._figure.canvas.required_interactive_framework is None:
            self.__exit__()
            raise RuntimeError(f"a window needs a display and a toolkit such as Tk or Qt, but matplotlib's back end "
                               f"is {matplotlib.get_backend()!r}; leave out --show to write the video alone")
        self._stars = plot.artists(self._figure.add_subplot())
        self._figure.canvas.manager.set_window_title(title)
        self._figure.show()

    def show(self, time: float, points: Floats) -> bool:
        """Returns whether the window is still open."""
        from matplotlib import pyplot

        self._stars.show(time, points)
        self._figure.canvas.draw_idle()
        self._figure.canvas.flush_events()
        return bool(pyplot.fignum_exists(self._figure.number))

    def __enter__(self) -> LiveWindow:
        return self

    def __exit__(self, *details: object) -> None:
        from matplotlib import pyplot

        pyplot.close(self._figure)
