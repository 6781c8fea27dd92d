"""Recipes: procedures that are written as steps in a TOML file.

A recipe is read into typed steps (`recipe`, `schema`). `expansion` unrolls those, one at a time so
that a step can use an earlier result, into instructions: commands for the rig, and waits. The same
instructions can be followed in two ways. The `dry_run` follows them without a rig, to find problems
and add up time and fuel. The `RecipeRunner` follows them inside the control step, where its
`Performer` gives each command through a `CommandPort` just as a person would.
"""
