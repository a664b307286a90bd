"""An editable install puts this folder on the path, and this hands over to the checkout's package.

The checkout itself would bring `tests`, `world` and the rest with it. Hatch can map one name alone,
but only through a library that uv does not install.
"""

import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

_spec = spec_from_file_location("colane", Path(__file__).parents[2] / "colane" / "__init__.py")
assert _spec and _spec.loader
sys.modules["colane"] = module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["colane"])
