"""Writing groups of arrays as netCDF-4, which is HDF5 with a scale for each dimension.

xarray's writer looks every dimension up again for each variable, and for a fit that takes several
times as long as the writing. So plain arrays go straight to h5py, and anything else to xarray.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

#: How netCDF marks a dimension that has no labels.
_UNLABELLED = "This is a netCDF dimension but not a netCDF variable."


def write_groups(
    path: Path, groups: Mapping[str, xr.Dataset], attributes: dict[str, Any], compress: bool
) -> None:
    """Write each group under its name, with a checksum on every array of numbers."""
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True} if compress else {}
    if not all(_plain(own) for group in groups.values() for own in group.variables.values()):
        return _by_xarray(path, groups, attributes, packing)
    import h5py

    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(attributes)
        for name, group in groups.items():
            _write_group(file.create_group(name, track_order=True), group, packing)


def _plain(variable: xr.Variable) -> bool:
    kind = variable.dtype.kind
    text = kind in "UO" and all(isinstance(cell, str) for cell in variable.to_numpy().flat)
    return bool(variable.ndim and not variable.attrs and (text or kind in "fiub"))


def _write_group(node: Any, group: xr.Dataset, packing: dict[str, Any]) -> None:
    import h5py

    node.attrs.update(group.attrs)
    if others := [str(name) for name in group.coords if name not in group.dims]:
        node.attrs["coordinates"] = " ".join(others)
    stored = {}
    for name, variable in group.variables.items():
        values = variable.to_numpy()
        if values.dtype.kind in "UO":
            stored[name] = node.create_dataset(name, data=values.astype(h5py.string_dtype()))
            continue
        numbers = values.astype(np.int8) if values.dtype == bool else values
        how = packing | {"chunks": True if values.size > 2**20 else values.shape}
        how = how | {"fletcher32": True} if values.size else {}
        stored[name] = node.create_dataset(name, data=numbers, **how)
        if values.dtype == bool:
            stored[name].attrs["dtype"] = "bool"
    for name, size in group.sizes.items():
        if name not in stored:
            stored[name] = node.create_dataset(name, (size,), ">f4")
        stored[name].make_scale(name if name in group.variables else f"{_UNLABELLED}{size:10}")
    for name, variable in group.variables.items():
        for axis, dimension in enumerate(variable.dims * (name not in group.dims)):
            stored[name].dims[axis].attach_scale(stored[dimension])


def _by_xarray(
    path: Path, groups: Mapping[str, xr.Dataset], attributes: dict[str, Any], packing: dict
) -> None:
    encoding = {
        f"/{place}": {
            name: {"fletcher32": True, **packing}
            for name, values in group.variables.items()
            if values.size and values.ndim and values.dtype.kind in "fiub"
        }
        for place, group in groups.items()
    }
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = attributes
    tree.to_netcdf(path, engine="h5netcdf", encoding=encoding)
