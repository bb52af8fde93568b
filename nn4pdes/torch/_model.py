"""What `Solver` and `Network` share as modules."""

import difflib
from typing import Any

import torch

from .._base import check


class Model(torch.nn.Module):
    """Refuses a new attribute that looks like a parameter, since it would have no effect."""

    # What may be assigned to, beside the attributes that are already there.
    _names: tuple[str, ...] = ()

    def __setattr__(self, name: str, value: Any) -> None:
        is_new = not (name.startswith("_") or name in self._names or hasattr(self, name))
        if is_new and not isinstance(value, torch.nn.Module):
            # A subclass has attributes of its own.
            is_ours = type(self).__module__ == "nn4pdes.torch"
            if is_ours or difflib.get_close_matches(name, self._names, cutoff=0.85):
                raise check.unknown("parameter", name, self._names)
        held = vars(self).get("_buffers", {}).get(name)
        if held is not None and value is not None and not isinstance(value, torch.Tensor):
            value = torch.tensor(check.as_array(name, value).astype(float)).to(held)
        super().__setattr__(name, value)
