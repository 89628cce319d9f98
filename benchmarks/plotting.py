"""The plot of accuracy against speed."""

from collections.abc import Collection, Mapping
from pathlib import Path

import matplotlib.pyplot as plt


def is_just_above(other: tuple[float, float], point: tuple[float, float]) -> bool:
    """Return whether another pipeline's dot stands where a point's label would go."""
    return 0.5 < other[0] / point[0] < 2 and 0 < other[1] - point[1] < 1.5


def plot(
    points: Mapping[str, tuple[float, float]], speed: str, path: Path, hollow: Collection[str] = ()
) -> None:
    """Draw each pipeline at its speed and LAS. Ours are blue, students orange and others grey."""
    figure, axes = plt.subplots(figsize=(6.5, 3.8), layout="constrained")
    for name, point in points.items():
        colour = "tab:orange" if "student" in name else "tab:blue" if ".cfg" in name else "grey"
        axes.plot(*point, "o", color=colour, fillstyle="none" if name in hollow else "full")
        label = name.replace(", from", ",\nfrom").replace(" (", "\n(")
        rise = -14 if any(is_just_above(other, point) for other in points.values()) else 7
        axes.annotate(label, point, xytext=(0, rise), textcoords="offset points", ha="center")
    axes.set(xscale="log", xlabel=speed, ylabel="LAS from raw text")
    axes.margins(0.2)
    axes.xaxis.set_major_formatter("{x:,g}")
    figure.savefig(path, dpi=110)
