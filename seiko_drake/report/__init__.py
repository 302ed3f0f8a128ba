"""A log as Matplotlib figures, and as one HTML file with a 3D replay."""

from seiko_drake.report.estimate import plot_estimate
from seiko_drake.report.gait import plot_gait
from seiko_drake.report.page import write_report
from seiko_drake.report.plots import (
    plot_center_of_pressure,
    plot_force,
    plot_force_distribution,
    plot_friction,
    plot_position,
    plot_solve_times,
    plot_torque,
)

__all__ = [
    "plot_center_of_pressure",
    "plot_estimate",
    "plot_force",
    "plot_force_distribution",
    "plot_friction",
    "plot_gait",
    "plot_position",
    "plot_solve_times",
    "plot_torque",
    "write_report",
]
