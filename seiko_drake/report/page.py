"""The report: one HTML file that loads nothing from elsewhere."""

from __future__ import annotations

import base64
import gzip
import io
import os
import warnings
from html import escape
from pathlib import Path
from string import Template

import matplotlib
from matplotlib.figure import Figure

from seiko_drake.errors import InputError
from seiko_drake.files import atomic_write, check_writable
from seiko_drake.log.file import Log, load_log
from seiko_drake.report import plots
from seiko_drake.report.estimate import plot_estimate
from seiko_drake.report.gait import plot_gait
from seiko_drake.report.replay import replay_page
from seiko_drake.view.scene import COLOURS, css

_PLOTS = (
    ("Position", plots.plot_position),
    ("Normal force", plots.plot_force),
    ("Friction ratio", plots.plot_friction),
    ("Centre of pressure", plots.plot_center_of_pressure),
    ("Force distribution", plots.plot_force_distribution),
    ("Torque use", plots.plot_torque),
    ("Solve times", plots.plot_solve_times),
)
_MOST_EVENTS = 500


def write_report(log: Log | str | os.PathLike[str], path: str | os.PathLike[str]) -> list[str]:
    """Writes the summary, a 3D replay and the plots of a log, or of the log at a path.

    Returns a remark for each part that had to be left out. The page has them too.
    """
    check_writable(path)
    log = log if isinstance(log, Log) else load_log(log)
    remarks, replay, figures = [], "", []
    if not len(log.t):
        remarks.append("No replay and no plots: the log has no ticks.")
    else:
        figures = [_section(title, plot(log)) for title, plot in _PLOTS]
        if log.gait.any():
            figures.insert(0, _section("Gait", plot_gait(log)))
        if log.summary.estimate_error:
            figures.append(_section("State estimate", plot_estimate(log)))
        try:
            # Packed, since Meshcat spells its meshes out at nearly twice their size.
            replay = _base64(gzip.compress(replay_page(log).encode(), 6, mtime=0))
        except InputError as error:
            remarks.append(f"No 3D replay: {error}")
    name, robot = str(log.summary.scenario), str(log.meta["robot"])
    page = Template(Path(__file__).with_name("page.html").read_text("utf-8")).substitute(
        title=escape(name or robot),
        verdict="ok" if log.summary.ok else "bad",
        summary=escape(str(log.summary)),
        remarks="".join(f'<p class="remark">{escape(remark)}</p>' for remark in remarks),
        replay=replay,
        legend="".join(
            f'<span><i style="background:{css(colour)}"></i>{escape(meaning)}</span> '
            for meaning, colour in COLOURS.items()
        ),
        events=_events(log),
        plots="\n".join(figures),
    )
    with atomic_write(path) as file:
        file.write(page.encode("utf-8", "replace"))
    return remarks


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _section(title: str, figure: Figure) -> str:
    """As an image, in which no script can run."""
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "path"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Laid out now, or saving would draw all of it twice.
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)
        figure.savefig(svg, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{_base64(svg.getvalue())}"
    return f'<h2>{title}</h2>\n<img alt="{title}" src="{source}">'


def _events(log: Log) -> str:
    """Switches and limits in order of time. A click on a time shows it in the replay."""
    events = [(float(event.t), str(event.text)) for event in log.summary.events]
    events += [(float(t), f"first held back by {x}") for x, t in log.summary.limits_met.items()]
    rows = [
        f'<tr><td><button data-t="{t:.3f}">{t:.2f} s</button></td><td>{escape(text)}</td></tr>'
        for t, text in sorted(events)[:_MOST_EVENTS]
    ]
    if len(events) > _MOST_EVENTS:
        rows.append(f"<tr><td></td><td>and {len(events) - _MOST_EVENTS} more</td></tr>")
    return f'<h2>Events</h2><div id="events"><table>{"".join(rows)}</table></div>' if rows else ""
