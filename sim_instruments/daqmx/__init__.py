"""A CompactDAQ chassis behind NI's gRPC interface, for the unmodified `nidaqmx` package.

`chassis` takes the package's calls, in the same process or on a loopback port, and `service` has a
method for each. Those act on the `backplane`, which keeps the reservations, outputs and watchdog,
and on each `task`, which samples the terminals. What the hardware would not allow is refused with
NI's own error codes (`modules`).
"""

from sim_instruments.daqmx.chassis import SimChassis

__all__ = ["SimChassis"]
