"""NI CompactDAQ through the `nidaqmx` package, which is imported only on connecting.

Without any I/O, `channels` checks each requested signal against the data sheets in `hardware`, and
`planning` groups the signals into the few tasks that a chassis can run. `DaqmxChassis` is the
driver. On starting, its `session` arms the watchdog and opens the `outputs` and `inputs`. Calls
into NI's library go through the client in `connection`, which gives them deadlines and turns NI's
errors into ours.
"""

from drivers.daqmx.chassis import DaqmxChassis
from drivers.daqmx.settings import DaqmxOptions, DaqmxSettings

__all__ = ["DaqmxChassis", "DaqmxOptions", "DaqmxSettings"]
