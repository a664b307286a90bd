"""How a caller follows a study."""

from collections.abc import Callable
from typing import NamedTuple


class Observer(NamedTuple):
    on_progress: Callable[[int, int], None] = lambda done, total: None
    """Runs done, and runs planned so far."""
    on_note: Callable[[str], None] = lambda note: None
    on_warning: Callable[[str], None] = lambda warning: None
