"""Instrument drivers and their transports. Internal to labrig.

Each driver is an `Instrument` (`instrument` has the contract) that offers named signals in SI, and
`catalog` finds it by the name in a rig file. A driver never opens a port or reads the time itself:
its `Environment` hands it a `Link` and a `Clock`, which are real (`transports`) or simulated, so
the same code runs in both. Every exchange has a deadline and fails with an `InstrumentError`, a
bad reading carries a `Quality` flag, and every write is read back. Much of each driver is
there to keep a late reply from passing for the answer to a later request.
"""
