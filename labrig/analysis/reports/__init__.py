"""Self-contained HTML reports, and figures as SVG, PDF or PNG.

`composing` chooses a report's sections: for one run, for several, or for one method's result. It
runs the reductions that the recording asks for, and takes the rest from `run_sections`, `trends`,
`trip`, `overlay` and `comparison`. Each builds plain data (`page`), which `writing` puts through
one template, with every figure drawn inline by `drawing`. A reduction that fails is reported in its
own section, and simulated data is marked on the page and on each figure.
"""

from labrig.analysis.reports.drawing import draw, figure_bytes
from labrig.analysis.reports.writing import (
    check_figure_format,
    write_figures,
    write_report,
    write_result_report,
)

__all__ = [
    "check_figure_format",
    "draw",
    "figure_bytes",
    "write_figures",
    "write_report",
    "write_result_report",
]
