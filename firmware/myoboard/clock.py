"""The board's wrapping clock, with readings typed as the plain integers that they are."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

now_ms: "Callable[[], int]" = time.ticks_ms  # type: ignore[assignment]
now_us: "Callable[[], int]" = time.ticks_us  # type: ignore[assignment]
ticks_add: "Callable[[int, int], int]" = time.ticks_add  # type: ignore[assignment]
ticks_diff: "Callable[[int, int], int]" = time.ticks_diff
