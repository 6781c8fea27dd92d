"""Plots of samples, points and results, drawn with pyqtgraph.

Samples go into a `History`, live or from a recording (`stored`), which keeps the extremes of each
span of time in bounded memory. `trend_plot` draws those in `lanes`, so a redraw costs no more as
the run grows. Points, spectra and a method's results are first described as a `Figure`, as for a
report, and drawn by `figure`. `canvas` is the base of both plots.
"""
