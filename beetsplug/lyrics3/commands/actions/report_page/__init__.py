"""Put the report's HTML, style, script and data into one file that loads nothing else."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files
from string import Template


def build(data: Mapping[str, object]) -> bytes:
    """Return the whole page.

    Its content security policy allows only the page's own script and style, and only local audio
    files and images.
    """
    template = Template(_read("index.html"))
    style = _read("style.css")
    script = _read("script.js")
    data_json = json.dumps(data, ensure_ascii=False, separators=(",", ":"))
    # With no "<" in the data, no text from a tag can end the element that holds it.
    data_json = data_json.replace("<", "\\u003c")
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "media-src file:; img-src file:; base-uri 'none'; form-action 'none'"
    )
    page = template.substitute(policy=policy, style=style, script=script, data=data_json)
    return page.encode(errors="replace")


def _read(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _hash(source: str) -> str:
    """Return the hash by which a content security policy allows an inline script or style."""
    digest = hashlib.sha256(source.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"
