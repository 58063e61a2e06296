"""A link to a board, by whichever way the user chose."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from myocore.documents import Document
from myosynth.common.errors import UserError
from myosynth.link.base import Link
from myosynth.rig import Rig

if TYPE_CHECKING:
    from myosynth.link.ble_link import Backend


@dataclass(frozen=True)
class Route:
    port: str | None = None
    over_ble: bool = False
    # Given a role, runs a simulated board of it, and yields the radio that reaches it.
    simulator: Callable[[str], AbstractAsyncContextManager["Backend"]] | None = None

    @property
    def name(self) -> str:
        return "simulated" if self.simulator else "bluetooth" if self.over_ble else "serial"


@asynccontextmanager
async def connected(
    rig: Rig, route: Route, role: str | None, default_role: str = "left"
) -> AsyncIterator[tuple[Link, Document]]:
    """The link and the board's status. Over BLE the role chooses the board; else it checks it."""
    if route.port and (route.over_ble or route.simulator):
        raise UserError("--port cannot go with --ble or --sim. Choose one.")
    async with AsyncExitStack() as stack:
        if route.over_ble or route.simulator:
            from myosynth.link.ble_link import Backend, ble_link

            role, backend = role or default_role, Backend()
            if route.simulator:
                backend = await stack.enter_async_context(route.simulator(role))
            link = await stack.enter_async_context(ble_link(rig, role, backend))
        else:
            from myosynth.link.ports import choose_port
            from myosynth.link.serial_link import serial_link

            link = await stack.enter_async_context(serial_link(choose_port(route.port)))
        status = await link.request("status")
        if role and status["role"] != role:
            raise UserError(
                f"this is the {status['role']} board, not the {role}. Plug in that one."
            )
        yield link, status
