"""The engine: what makes a rig run, one control step after another.

`Engine.step` is the place to start reading. At each step it takes in what the instruments have
said, and calls the supervisor, the waiting commands, the recipe and the loops in a fixed order.
The `Dispatcher` checks, carries out and records each command. The step itself never talks to an
instrument: an `InstrumentLink` queues orders on the instrument's `Bus`, and an `InstrumentWorker`
carries them out there and posts back the answers. The `World` supplies the buses and the clock,
real or simulated, and the `Pacer` calls the step on time. `Lifecycle` takes the rig from connecting
to closed.
"""
