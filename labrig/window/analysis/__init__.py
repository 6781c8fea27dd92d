"""The views that need no engine: recordings, reductions, calibrations and models.

`recordings` lists the files that are `opened` and shows them in the tabs of `pages`. `methods`
offers every declared method: its `form` is generated from the declaration, run as the command line
would run it, and answered in `results`. Both views read, compute and write in the background, one
job at a time (`jobs`).
"""
