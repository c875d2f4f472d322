"""A spectrum and its instrument function come from two files, of which only one may state its unit."""

import xarray as xr

from sampler.errors import UserError


def check_units_agree(spectrum: xr.Dataset, instrument: xr.Dataset) -> None:
    for one, other in ((spectrum.attrs, instrument.attrs), (instrument.attrs, spectrum.attrs)):
        if "overruling_unit" in one and "assumed_unit" in other:
            raise UserError(
                f"{one['name']} gives its energies in {one['overruling_unit']}, but {other['name']} states no unit and "
                f"was read in {other['assumed_unit']}; state its unit in its header, or choose it with --unit"
            )
