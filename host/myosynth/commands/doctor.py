import asyncio
import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from myosynth.commands.options import (
    Reach,
    RoleArgument,
)
from myosynth.common.messages import tell

if TYPE_CHECKING:
    from myocore.documents import Document
    from myosynth.boards.diagnosis import Finding
    from myosynth.link.base import Link

_LISTEN_S = 2.0


def doctor(
    reach: Reach,
    role: RoleArgument = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    forget_crash: Annotated[
        bool, typer.Option("--forget-crash", help="Clear the kept traceback.")
    ] = False,
) -> None:
    """Check a running board, and say what to do about whatever is wrong. Keep still meanwhile."""
    from myosynth.boards.diagnosis import about_rig

    async def work(link: "Link", status: "Document") -> tuple["Document", list["Finding"]]:
        examined = await _examine(link, status)
        if forget_crash:
            await link.request("forget_crash")
        return examined

    status, findings = reach.visit(role, work)
    findings[1:1] = about_rig(reach.wiring, status, _has_the_rigs_key(reach, status))
    is_healthy = all(finding.verdict != "problem" for finding in findings)
    if as_json:
        report = {
            "format": "myosynth-doctor",
            "version": 1,
            "role": status["role"],
            "healthy": is_healthy,
        }
        print(
            json.dumps(
                report | {"findings": list(map(asdict, findings)), "status": status}, indent=2
            )
        )
    else:
        width = max(len(finding.check) for finding in findings)
        for finding in findings:
            print(f"{finding.verdict:8}{finding.check:{width}}  {finding.result}")
            if finding.advice:
                print(f"{'':{width + 10}}{finding.advice}")
    raise typer.Exit(0 if is_healthy else 1)


def _has_the_rigs_key(reach: Reach, status: "Document") -> bool:
    from myosynth.boards.keys import has_marker_of, stored_key
    from myosynth.link.ports import choose_port

    if reach.ble or reach.sim:
        return True  # the link has proved it
    if "marker" in status:
        return has_marker_of(reach.wiring.key, status)
    tell("This firmware does not say whose key it has, so the board restarts to have it read.")
    return stored_key(choose_port(reach.port)) == reach.wiring.key


async def _examine(link: "Link", first: "Document") -> tuple["Document", list["Finding"]]:
    from myosynth.boards import diagnosis

    if "rate_hz" not in first:
        await asyncio.sleep(1)  # load is measured over half a second
        status = await link.request("status")
        return status, list(diagnosis.about_board(status))

    from myosynth.boards.capture import Capture, Prompt

    if first["role"] == "throat":
        await link.request("prompt", label="rest")  # speech would pass for hum
    capture = Capture(first)
    await capture.run(link, [Prompt("", _LISTEN_S)])
    status, recording = await link.request("status"), capture.recording()
    findings = [*diagnosis.about_board(status), *diagnosis.about_sampling(first, status)]
    for name, millivolts in recording.signals.items():
        findings += diagnosis.about_channel(name, recording.time_s, millivolts, status["settings"])
    return status, findings
