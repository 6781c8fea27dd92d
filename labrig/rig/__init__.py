"""Rig files: what the hardware is, how it is wired, and what limits it has.

`load_rig` turns a TOML file into a `Rig` (`model`), which is checked, immutable and in SI, and is
all that the engine knows of the hardware. `loading` finds the file and `options` merges in the
chosen options. `building` then validates each table against `schema` and hands it to its builder:
`instruments`, `signals`, `protection` for the burner and interlocks, and `loops`. Last, `timing`
checks that the buses can deliver the rates asked for. A builder notes each problem and goes on, so
that one error reports them all (`validation`). `firing` and `setpoints` turn what people ask for
into flows and outputs within the rig's limits. Nothing here talks to an instrument.
"""

from labrig.rig.loading import bundled_rigs, load_rig, rig_from_documents, rig_settings
from labrig.rig.model import Rig

__all__ = ["Rig", "bundled_rigs", "load_rig", "rig_from_documents", "rig_settings"]
