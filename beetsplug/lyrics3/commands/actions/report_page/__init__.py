"""Put the report's HTML, style, script and data into one file that loads nothing else."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files
from string import Template


def build(data: Mapping[str, object]) -> bytes:
    """The policy lets only this very script and style run, and only local files be shown."""
    page, style, script = (
        files(__name__).joinpath(name).read_text("utf-8")
        for name in ("index.html", "style.css", "script.js")
    )
    # With no "<" in it, no text from a tag can end the element that holds the data.
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "media-src file:; img-src file:; base-uri 'none'; form-action 'none'"
    )
    whole = Template(page).substitute(policy=policy, style=style, script=script, data=text)
    return whole.encode(errors="replace")


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
