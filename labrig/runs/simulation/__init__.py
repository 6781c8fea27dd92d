"""A rig run against simulated instruments and a simulated plant.

`SimulatedRig` makes a simulator for each instrument of a rig file, and `plant` wires their
terminals to the plant through sensors with noise and lag. The real drivers then talk to those
simulators byte for byte: through `environment` in simulated time, or over real ports with
`serving`. `faults` reads what `--fault` asks to be injected.
"""
