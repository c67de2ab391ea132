"""Gene regulatory networks from genotypes and gene expression. The same names as `bfcs_cli`."""

from typing import TYPE_CHECKING

import bfcs_cli

if TYPE_CHECKING:
    from bfcs_cli import *  # noqa: F403
else:
    __all__, __dir__ = bfcs_cli.__all__, bfcs_cli.__dir__

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(bfcs_cli, name)
