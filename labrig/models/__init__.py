"""Design models. Each declares itself with `@method("model", ...)`.

A model predicts from a design and its conditions, where a reduction works from measurements. Each
follows a published source, and warns where its inputs leave that source's range. `max_efficiency`
bounds a radiant burner, and `flat_flame`, `furnace` and `porous` each hold the models of one kind
of rig.
"""
