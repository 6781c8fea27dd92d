"""A rig run against simulated instruments and a simulated plant."""
