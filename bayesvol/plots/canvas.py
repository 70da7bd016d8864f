"""A figure and axes that appear once in a notebook, even as a cell's last value."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure


class Sheet(Figure):
    def _ipython_display_(self) -> None:
        """A notebook shows every figure that is still open as a cell ends, so this closes it."""
        from IPython.core.getipython import get_ipython
        from IPython.core.pylabtools import print_figure
        from IPython.display import display

        # The notebook's own settings, such as SVG, are in the formatters for figures.
        formatters = get_ipython().display_formatter.formatters
        made = {kind: each(self) for kind, each in formatters.items()}
        data = {k: v[0] if isinstance(v, tuple) else v for k, v in made.items() if v is not None}
        notes = {k: v[1] for k, v in made.items() if isinstance(v, tuple)}
        if not any(kind.startswith("image/") for kind in data):
            data["image/png"] = print_figure(self, "png", base64=True)
        display(data, metadata=notes, raw=True)
        if "inline" in plt.get_backend():
            plt.close(self)


class Panel(Axes):
    def _ipython_display_(self) -> None:
        if isinstance(self.figure, Sheet):
            self.figure._ipython_display_()
