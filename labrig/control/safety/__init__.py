"""What keeps the rig safe: the rules for commands, the interlocks and the burner's sequence.

Two things can endanger a rig: what it is asked to do, and what happens to it. `rules.refusal`
guards the first. It is a pure function of the rig, a `Situation` and a command, so the running
rig, the dry run and the plan for a resume all judge by the same rules. The `Supervisor` guards the
second. At every control step it judges the interlocks, permits and read-backs, and on any hazard
it makes the outputs safe and latches a lockout. On a rig with a burner it is a
`BurnerSupervisor`, which also watches the flame and walks the burner through its states.
"""
