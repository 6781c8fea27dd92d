"""The two-layer porous burner with radiation rods and a preheater.

After Vandadi, Park and Kaviany, Int. J. Heat Mass Transfer (2013). The paper's printed results do
not follow from its printed model, and nothing here is tuned to reach them.

`equations` are the balances of gas, fuel and solid in the foams. `flame` solves them by Newton's
method, continuing from an easy case, and `stability` moves that flame through the burner to find
where it can stand. `recuperator` is the rods and the preheater, and `system` iterates it and the
burner to a common state. The commands are in `burner_models`, `system_models` and `free_flame`.
"""
