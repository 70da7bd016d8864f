"""A figure and axes that appear once in a notebook, even as a cell's last value."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure


class Sheet(Figure):
    def _ipython_display_(self) -> None:
        """A notebook shows every open figure as a cell ends. A later cell must ask for it."""
        manager = self.canvas.manager
        if not (plt.isinteractive() and manager and plt.fignum_exists(manager.num)):
            from IPython.core.pylabtools import print_figure
            from IPython.display import Image, display

            display(Image(print_figure(self, "png")))


class Panel(Axes):
    def _ipython_display_(self) -> None:
        if isinstance(self.figure, Sheet):
            self.figure._ipython_display_()
