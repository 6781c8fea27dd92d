"""A driver and a simulator for a made-up water chiller. Lines end in CR.

| Request | Reply |
|---|---|
| `ID` | `ID CHILLER <serial number>` |
| `TEMP` | `TEMP <°C>`, or `TEMP OPEN` for a broken sensor |
| `SET`, `SET <°C>` | `SET <°C>`, the setpoint now in force |
| anything else | `ERR` |
"""
