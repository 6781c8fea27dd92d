"""Calibration fits and loop tuning: the methods of `labrig calibrate` and `labrig tune`.

A calibration fits a reference against a sensor's signal. Its result carries a record, with the law
and its covariance, that a rig file can name; `common` builds that record and its figures. `step`
fits a lag with dead time to a step test and proposes PID gains.
"""
