"""Reductions: from readings to results with their uncertainties, by `labrig reduce`.

Each is a function under `@method("reduce", ...)`, grouped by the rig that it serves. It takes typed
values, columns of a table or a whole recording, and computes on `Uncertain` numbers, so that errors
which readings share stay correlated through to the result.
"""
