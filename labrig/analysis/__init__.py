"""From recordings and tables to results with their uncertainties, and on to reports.

Each result comes from a method: one typed function under `@method`, from which its command, its
form in the window and its section of a report all follow (`methods`). A reduction works from
measurements, a fit makes a calibration (`fits`), and a model predicts from a design and warns where
its inputs leave its source's range. They compute on `Uncertain` numbers, so that errors which
readings share stay correlated through to the result. Each kind of rig has a subpackage with its
reductions and models. `reports` writes results out, and `comparison` says what a replay changed.

Nothing here can run a rig: analysis reads only what was recorded.
"""
