"""The page around a timeline, with its picture and audio inside it."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template

from myosynth.common.files import replacing
from myosynth.report import timeline
from myosynth.report.timeline import Panel

_CHUNK_BYTES = 3 << 18  # a multiple of three, so base64 pads only the last chunk


def save_page(
    path: Path,
    title: str,
    subtitle: str,
    panels: Sequence[Panel],
    seconds: float,
    facts: dict[str, str],
    wav: Path | None,
) -> None:
    fields = {
        "title": escape(title),
        "subtitle": escape(subtitle),
        "background": timeline.BACKGROUND,
        "left_percent": f"{100 * timeline.LEFT_EDGE:g}",
        "right_percent": f"{100 * (1 - timeline.RIGHT_EDGE):g}",
        "picture": b64encode(timeline.picture(panels, seconds)).decode(),
        "picture_text": escape(", ".join(panel.title for panel in panels) + " over time"),
        "facts": "".join(
            f"<dt>{escape(key)}</dt><dd>{escape(text)}</dd>" for key, text in facts.items()
        ),
    }
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    before, after = (
        Template(half).substitute(fields).encode(errors="replace")
        for half in template.split("$audio")
    )
    with replacing(path) as page:
        page.write(before)
        if wav:
            page.write(b'<audio controls src="data:audio/wav;base64,')
            with wav.open("rb") as audio:
                while chunk := audio.read(_CHUNK_BYTES):
                    page.write(b64encode(chunk))
            page.write(b'"></audio>')
        page.write(after)
