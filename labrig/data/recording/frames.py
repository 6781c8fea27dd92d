"""A recording as a pandas DataFrame or an xarray Dataset."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from drivers.quality import Quality
from labrig.data.headings import FLAG_SUFFIX, RAW_SUFFIX
from labrig.data.recording.sheets import Source, point_sheet, sample_sheet

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def to_frame(
    source: Source, *, points: bool = False, flags: bool = True, raw: bool = True
) -> pd.DataFrame:
    """The table that `export` writes, indexed by time or point, with units in `attrs["units"]`."""
    import pandas as pd

    sheet = point_sheet(source) if points else sample_sheet(source)
    wanted = {"flag": flags, "raw": raw}
    kept = [i for i, heading in enumerate(sheet.headings) if wanted.get(heading.role, True)]
    blocks = [[block[i].copy() for i in kept] for block in sheet.blocks]
    headings = [sheet.headings[i] for i in kept]
    index, *columns = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    frame = pd.DataFrame(
        {
            heading.name: pd.array(cells, "UInt8") if heading.role == "flag" else cells
            for heading, cells in zip(headings[1:], columns, strict=True)
        },
        index=pd.Index(index.astype(int) if points else index, name=headings[0].name),
    )
    units = {heading.name: heading.unit for heading in headings if heading.unit}
    frame.attrs.update(_attributes(source), units=units, simulated=source.simulated)
    return frame


def to_dataset(
    source: Source, *, points: bool = False, flags: bool = True, raw: bool = True
) -> xr.Dataset:
    """The samples, or the points, as a Dataset with a variable for each channel.

    With several streams, each has its own time dimension.
    """
    import xarray as xr

    if points:
        frame = to_frame(source, points=True, raw=raw)
        dataset = xr.Dataset.from_dataframe(frame).assign_attrs(_attributes(source))
        for name, unit in frame.attrs["units"].items():
            dataset[name].attrs["units"] = unit
        return dataset
    meanings = {
        "flag_masks": [flag.value for flag in Quality],
        "flag_meanings": " ".join(str(flag.name).lower() for flag in Quality),
    }
    variables: dict[str, Any] = {}
    times: dict[str, Any] = {}
    for stream in source.header.streams:
        alone = len(source.header.streams) == 1 and "time" not in source
        axis = "time" if alone else f"time_{stream.name}"
        for info in stream.channels:
            channel = source[info.name]
            times[axis] = (axis, channel.time, {"units": "s"})
            about = {"units": info.unit, "long_name": info.label or info.name}
            variables[info.name] = (axis, channel.values, about)
            if flags:
                variables[info.name + FLAG_SUFFIX] = (axis, channel.flags, meanings)
            if raw and info.raw_unit is not None:
                variables[info.name + RAW_SUFFIX] = (axis, channel.raw, {"units": info.raw_unit})
    return xr.Dataset(variables, times, _attributes(source))


def _attributes(recording: Source) -> dict[str, Any]:
    """The facts of the run. netCDF has no booleans, so `simulated` is 0 or 1."""
    header = recording.header
    return {
        "simulated": int(recording.simulated),
        "status": recording.status,
        "started": header.started,
        "title": header.title,
        "rig": header.rig,
    }
