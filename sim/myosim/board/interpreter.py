"""The few things that CPython and MicroPython do differently."""

import io
import sys

IS_MICROPYTHON = sys.implementation.name == "micropython"

if IS_MICROPYTHON:
    from micropython import stack_use

    def _stack_bytes_one_call_down() -> int:
        return int(stack_use())

    _CALL_BYTES = _stack_bytes_one_call_down() - stack_use()


def call_depth() -> int:
    """How many Python calls are under way. Approximate under MicroPython."""
    if IS_MICROPYTHON:
        return int(stack_use() // _CALL_BYTES)
    depth = 0
    frame = sys._getframe().f_back
    while frame:
        depth += 1
        frame = frame.f_back
    return depth


def _describe_on_cpython(error: BaseException) -> str:
    """As MicroPython would. The traceback module would import what the stand-ins have replaced."""
    lines = ["Traceback (most recent call last):"]
    entry = error.__traceback__
    while entry:
        code = entry.tb_frame.f_code
        lines.append(f'  File "{code.co_filename}", line {entry.tb_lineno}, in {code.co_name}')
        entry = entry.tb_next
    return "\n".join(lines) + f"\n{type(error).__name__}: {error}\n"


def describe(error: BaseException) -> str:
    """The traceback as text."""
    if not IS_MICROPYTHON:
        return _describe_on_cpython(error)
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    return text.getvalue()


def os_error(code: int) -> OSError:
    """An OSError as a board raises it: one argument, which is also its errno."""
    error = OSError(code)
    if not IS_MICROPYTHON:
        error.errno = code
    return error
