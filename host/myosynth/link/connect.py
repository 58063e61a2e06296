"""A link to a board, by whichever way the user chose."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from myocore.documents import Document
from myosynth.common.errors import UserError
from myosynth.link.base import Link
from myosynth.rig import Rig


@dataclass(frozen=True)
class Route:
    port: str | None = None
    over_ble: bool = False
    is_simulated: bool = False  # a simulated board, over the simulated radio
    speed: float = 1.0  # of virtual time


@asynccontextmanager
async def connected(
    rig: Rig, route: Route, role: str | None, default_role: str = "left"
) -> AsyncIterator[tuple[Link, Document]]:
    """The link and the board's status. Over BLE the role chooses the board; else it checks it."""
    if route.port and (route.over_ble or route.is_simulated):
        raise UserError("--port cannot go with --ble or --sim. Choose one.")
    async with AsyncExitStack() as stack:
        if route.over_ble or route.is_simulated:
            from myosynth.link.ble_link import Backend, ble_link

            role, backend = role or default_role, Backend()
            if route.is_simulated:
                from myosynth.simulation.live_rig import running

                backend = (
                    await stack.enter_async_context(running(rig, [role], route.speed))
                ).backend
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
