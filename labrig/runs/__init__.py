"""Starting a run, and talking to it from outside.

A `Launch` says all that an engine needs, and can be sent to another process. `link.connect` starts
it in a process of its own (`spawning`, `process`, `realtime_host`), so that nothing a client does
can delay a control step. Only a simulation at full speed stays in the caller's process, and the
window gives even that its own. Either way a `Client` sends commands down the link and gets updates
back. The window, the terminal and `script` all use that one client. `simulation` stands behind the
instruments of a simulated rig, and `replay` and `resume` are launches that start from a recording.
"""
