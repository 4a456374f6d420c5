"""Two helpers for the notebooks: marking an exercise, and sliders."""

import numpy as np
from IPython.display import display
from ipywidgets import FloatSlider, interact


def check(answer, expected, rtol=1e-6):
    """Compare a student's answer with the right one, and say how it went."""
    if answer is None:
        print("Not attempted yet.")
    elif np.shape(answer) != np.shape(expected):
        print(f"Not yet: the shape is {np.shape(answer)}, but should be {np.shape(expected)}.")
    elif np.allclose(answer, expected, rtol=rtol, atol=1e-12):
        print("Correct.")
    else:
        worst = np.max(np.abs(np.asarray(answer, float) - np.asarray(expected, float)))
        print(f"Not yet: it is off by up to {worst:.3g}.")


def sliders(draw, **ranges):
    """Redraw `draw(**values)` as the sliders move. Each range is (lowest, start, highest)."""
    widgets = {
        name: FloatSlider(
            start, min=low, max=high, step=(high - low) / 100, continuous_update=False
        )
        for name, (low, start, high) in ranges.items()
    }
    interact(lambda **values: display(draw(**values)), **widgets)
