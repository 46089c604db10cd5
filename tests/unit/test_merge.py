"""Check the merge and the planner of the tail from tables, with no library and no file."""

import io

import pytest

from beetsplug.lyrics3 import options, tail
from beetsplug.lyrics3.fields import EMPTY
from beetsplug.lyrics3.library import record_json
from beetsplug.lyrics3.mapping.merge.file_change import FieldChange
from beetsplug.lyrics3.mapping.merge.item_state import ItemState
from beetsplug.lyrics3.mapping.merge.whole_item import Merge
from beetsplug.lyrics3.mapping.read import tail_fields
from beetsplug.lyrics3.mapping.read.decoded_tags import DecodedTags
from beetsplug.lyrics3.mapping.read.raw_tags import RawTags, Words
from beetsplug.lyrics3.mapping.write import plan_tail
from beetsplug.lyrics3.mapping.write.request import WriteKind, WriteRequest

from ..builders import LONG_TITLE, ape, ape_of, audio, lyrics3, tag_plus, v1

OPTIONS = options.Options("embed", "existing", True, None, True, True, True)
CUT = LONG_TITLE[:30]
SOUND = audio(frames=4)
LONG = lyrics3(ETT=LONG_TITLE) + v1(LONG_TITLE)
LONGER = lyrics3(ETT=f"{LONG_TITLE}!") + v1(LONG_TITLE)


def scanned(data):
    return tail.scan(io.BytesIO(SOUND + data))


def decoded(file, record=None):
    """Return the tags of `file`: a pair of ID3v2's title (None without ID3v2) and the tail."""
    title, data = file
    raw = RawTags(scanned(data), title is not None, {"title": title} if title else {})
    return DecodedTags(raw, OPTIONS, record)


NONE = FieldChange.NONE
UNREAD = FieldChange.UNREAD
TAIL = FieldChange.TAIL
OUTSIDE = FieldChange.OUTSIDE
# Each row gives the file at the last sync (None if there is no record), the file now, and the
# library's title now. It then expects the outcome's `with_edits`, `from_file` and `change`.
MERGES = {
    "nothing has changed": (("A", v1("B")), ("A", v1("B")), "A", "A", "A", NONE),
    "an edit": (("A", v1("A")), ("A", v1("A")), "Mine", "Mine", "A", NONE),
    "a cleared value": ((None, LONG), (None, LONG), "", "", LONG_TITLE, NONE),
    "ID3v2 has changed": (("A", v1("A")), ("B", v1("A")), "A", "A", "B", OUTSIDE),
    "only its spaces": (("A ", v1("A")), ("A", v1("A")), "A ", "A ", "A", OUTSIDE),
    "ID3v2 and an edit": (("A", v1("A")), ("B", v1("A")), "Mine", "Mine", "B", NONE),
    "ID3v1 alone": (("A", v1("A")), ("A", v1("B")), "A", "A", "A", NONE),
    "ID3v1 without ID3v2": ((None, v1("A")), (None, v1("B")), "A", "A", "B", OUTSIDE),
    "Lyrics3 alone": (
        (LONG_TITLE, LONG), (LONG_TITLE, LONGER), LONG_TITLE, *[f"{LONG_TITLE}!"] * 2, TAIL
    ),
    "Lyrics3 and ID3v2": ((LONG_TITLE, LONG), ("B", LONGER), LONG_TITLE, LONG_TITLE, "B", OUTSIDE),
    "mutagen's copy": ((None, LONG), (CUT, LONG), LONG_TITLE, LONG_TITLE, LONG_TITLE, NONE),
    "Lyrics3 has gone": ((None, LONG), (None, v1(CUT)), LONG_TITLE, LONG_TITLE, LONG_TITLE, NONE),
    "the frame has gone": (("A", b""), ("", b""), "A", "A", "", OUTSIDE),
    "a tail has come": ((None, v1("", "Band")), (None, LONG), "", LONG_TITLE, LONG_TITLE, UNREAD),
    "no record, as plain beets read": (None, (None, LONG), CUT, LONG_TITLE, LONG_TITLE, UNREAD),
    "no record, an edit": (None, (None, LONG), "Mine", "Mine", LONG_TITLE, UNREAD),
}  # fmt: skip


@pytest.mark.parametrize(
    ("old_file", "new_file", "title", "with_edits", "from_file", "change"),
    MERGES.values(),
    ids=MERGES,
)
def test_whose_change_wins(old_file, new_file, title, with_edits, from_file, change):
    record = None
    if old_file:
        stored = record_json.encode(Merge(None, decoded(old_file)).on_update({}).record)
        record = record_json.decode(stored, record_json.VERSION)
        if not record.agreed:  # A file without a tail gets no record.
            record = None
    item = ItemState(EMPTY | {"title": title}, has_unwritten=title == "Mine")
    merge = Merge(item, decoded(new_file, record))
    outcome = merge.outcomes["title"]
    assert (outcome.with_edits, outcome.from_file, outcome.change) == (
        with_edits,
        from_file,
        change,
    )
    assert merge.on_write(WriteRequest()).values.get("title", title) == with_edits
    assert merge.on_update({}).values["title"] == from_file


def with_field(field, file, record=None):
    """Return the tags of `file`: a pair of ID3v2's value (None without a frame) and the tail."""
    value, data = file
    raw = RawTags(scanned(data), has_id3v2=True)
    if field not in EMPTY:
        has_item = any(block.items for block in raw.tail.blocks)
        raw = raw._replace(unmapped={field: value} if has_item else {})
    elif value is not None and field in FRAME_KEYS:
        raw = raw._replace(words={field: [Words(FRAME_KEYS[field], value)]})
    elif value is not None:
        raw = raw._replace(frames={field: value})
    return DecodedTags(raw, OPTIONS, record)


def merge_of(field, old_file, new_file, value, marks):
    """Import the `old_file`, give the library the `value`, and merge with the `new_file`."""
    first = with_field(field, old_file)
    imported = Merge(None, first).on_update(first.raw.unmapped)
    record = record_json.decode(record_json.encode(imported.record), record_json.VERSION)
    values = {name: imported.values[name] for name in EMPTY}
    if field in EMPTY:
        item = ItemState(values | {field: value}, **marks)
    else:
        item = ItemState(values, unmapped={field: value}, **marks)
    return Merge(item, with_field(field, new_file, record))


FRAME_KEYS = {"lyrics": "USLT::eng", "comments": "COMM::eng"}
#: What the row says of the time when the plugin was off.
NO_MARK = {}
UPDATED = {"was_reread": True}
WRITTEN = {"was_written": True, "has_unwritten": False}
AUT, AUT_2 = (lyrics3(AUT=names) + v1("T") for names in ("A; B", "A; C"))
LYR, LYR_2 = (lyrics3(LYR=words) + v1("T") for words in ("Old", "New"))
NOTE, NOTE_2 = (v1("T", comment=comment) for comment in ("Old", "New"))
IN_APE, IN_APE_2 = (ape_of({"Album": name, "Composer": name}) for name in ("Old", "New"))
EDITED = {"edits": {"lyricists": []}}
AB, AC = ["A", "B"], ["A", "C"]
# Each row gives the file at the last sync, the file now, the library's value and the row's marks.
# It then expects the outcome's `with_edits`, `from_file` and `change`.
FIELD_MERGES = {
    "lyricists": {
        "nothing has changed": ((None, AUT), (None, AUT), AB, NO_MARK, AB, AB, NONE),
        "an element is removed": ((None, AUT), (None, AUT), ["A"], NO_MARK, ["A"], AB, NONE),
        "Lyrics3 alone": ((AB, AUT), (AB, AUT_2), AB, NO_MARK, AC, AC, TAIL),
        "ID3v2 has changed": ((AB, AUT), (AC, AUT), AB, NO_MARK, AB, AC, OUTSIDE),
        "an edit and a new tail": (
            (None, v1("T")), (None, AUT), ["C"], EDITED, [*AB, "C"], AB, UNREAD
        ),
        "wiped by an update": ((None, AUT), (None, AUT), [], UPDATED, AB, AB, UNREAD),
    },
    "lyrics": {
        "cleared": ((None, LYR), ("", LYR), "", WRITTEN, "", "Old", NONE),
        "wiped by an update": ((None, LYR), (None, LYR), "", UPDATED, "Old", "Old", UNREAD),
        "cleared, then an update": (("Old", LYR), ("", LYR), "", UPDATED, "", "", OUTSIDE),
        "Lyrics3 alone": (("Old", LYR), ("Old", LYR_2), "Old", NO_MARK, "New", "New", TAIL),
        "the frame has gone": (("Old", LYR), (None, LYR), "Old", NO_MARK, "Old", "", OUTSIDE),
        "Lyrics3 has gone": ((None, LYR), (None, v1("T")), "Old", NO_MARK, "Old", "Old", NONE),
    },
    "comments": {
        "cleared": ((None, NOTE), (None, NOTE), "", NO_MARK, "", "Old", NONE),
        "wiped by an update": ((None, NOTE), (None, NOTE), "", UPDATED, "Old", "Old", UNREAD),
        "ID3v1 alone": (("Old", NOTE), ("Old", NOTE_2), "Old", NO_MARK, "Old", "Old", NONE),
        "ID3v2 has changed": (("Old", NOTE), ("New", NOTE), "Old", NO_MARK, "Old", "New", OUTSIDE),
    },
    "album": {
        "APE alone": ((None, IN_APE), (None, IN_APE_2), "Old", NO_MARK, "New", "New", TAIL),
        "APE under ID3v2": (("Old", IN_APE), ("Old", IN_APE_2), "Old", NO_MARK, "Old", "Old", NONE),
        "APE has gone": ((None, IN_APE), (None, b""), "Old", NO_MARK, "Old", "Old", NONE),
        "wiped by an update": ((None, IN_APE), (None, IN_APE), "", UPDATED, "Old", "Old", UNREAD),
    },
}  # fmt: skip


@pytest.mark.parametrize(
    ("field", "name"), [(field, name) for field, rows in FIELD_MERGES.items() for name in rows]
)
def test_whose_change_wins_in_other_fields(field, name):
    old_file, new_file, value, marks, with_edits, from_file, change = FIELD_MERGES[field][name]
    merge = merge_of(field, old_file, new_file, value, marks)
    outcome = merge.outcomes[field]
    assert (outcome.with_edits, outcome.from_file, outcome.change) == (
        with_edits,
        from_file,
        change,
    )
    assert merge.on_write(WriteRequest()).values.get(field, value) == with_edits
    assert merge.on_update({}).values[field] == from_file


# Each row gives the tail now, the library's composers and the row's marks. It then expects the
# composers that a write keeps.
COMPOSERS = {
    "nothing has changed": (IN_APE, ["Old"], NO_MARK, ["Old"]),
    "APE has changed": (IN_APE_2, ["Old"], NO_MARK, ["New"]),
    "APE and an edit": (IN_APE_2, ["Mine"], NO_MARK, ["Mine"]),
    "APE has gone": (b"", ["Old"], NO_MARK, ["Old"]),
    "cleared and not yet written": (IN_APE, [], NO_MARK, []),
    "cleared by plain beets": (IN_APE, [], WRITTEN, []),
    "wiped by an update": (IN_APE, [], UPDATED, ["Old"]),
    "cleared after an update": (IN_APE, [], UPDATED | {"dirty": {"composers"}}, []),
}


@pytest.mark.parametrize(("new_tail", "value", "marks", "kept"), COMPOSERS.values(), ids=COMPOSERS)
def test_whose_change_wins_in_a_field_that_only_ape_has(new_tail, value, marks, kept):
    merge = merge_of("composers", (None, IN_APE), (None, new_tail), value, marks)
    assert merge.on_write(WriteRequest()).values.get("composers", value) == kept


WORDS = lyrics3(IND="100", LYR="Words")
OLD = lyrics3(IND="10", LYR="Old")
WRITE = WriteRequest()
COMPLETE = WriteRequest(WriteKind.COMPLETE)
REPAIR = WriteRequest(WriteKind.REPAIR)
ADD_ID3V1 = WriteRequest(add=frozenset(["id3v1"]))
# Each row gives the old tail, the changed values, the request and the mode, and then the new tail.
PLANS = {
    "no tail is added for a name": (b"", {"title": "T"}, WRITE, "embed", b""),
    "lyrics earn one": (b"", {"lyrics": "Words"}, WRITE, "embed", WORDS + v1()),
    "but not under keep": (b"", {"lyrics": "Words"}, WRITE, "keep", b""),
    "nor over APE": (ape(), {"lyrics": "Words"}, WRITE, "embed", ape()),
    "unless asked": (ape(), {"lyrics": "Words"}, COMPLETE, "embed", ape() + WORDS + v1()),
    "a name follows": (v1("T"), {"title": "U"}, WRITE, "embed", v1("U")),
    "no change keeps the bytes": (v1("T", pad=b" "), {}, WRITE, "embed", v1("T", pad=b" ")),
    "a short name needs no ETT": (LONG, {"title": "U"}, WRITE, "embed", v1("U")),
    "cleared lyrics take their tag": (OLD + v1("T"), {"lyrics": ""}, WRITE, "embed", v1("T")),
    "strip mode": (OLD + v1("T"), {}, WRITE, "strip", v1("T")),
    "and ID3v1 too": (OLD + v1("T"), {}, WriteRequest(remove=frozenset(["id3v1"])), "strip", b""),
    "ID3v1 on request": (b"", {"title": "T"}, ADD_ID3V1, "keep", v1("T")),
    "the order is repaired": (OLD + ape() + v1("T"), {}, REPAIR, "keep", ape() + OLD + v1("T")),
    "but not unasked": (OLD + ape() + v1("T"), {}, WRITE, "keep", OLD + ape() + v1("T")),
    "an empty TAG+ goes": (tag_plus("rest") + v1("x" * 30), {"title": "U"}, WRITE, "keep", v1("U")),
    "damage stays": (b"LYRICSEND" + v1("T"), {"title": "U"}, WRITE, "keep", b"LYRICSEND" + v1("U")),
}  # fmt: skip


@pytest.mark.parametrize(
    ("old", "changes", "write_request", "mode", "new"), PLANS.values(), ids=PLANS
)
def test_the_new_tail(old, changes, write_request, mode, new):
    old_fields = tail_fields.read(scanned(old), OPTIONS)
    values = EMPTY | old_fields.values() | changes
    planned = plan_tail.plan(
        old_fields, values, changes.keys(), write_request, OPTIONS._replace(mode=mode)
    )
    file = SOUND + old
    blocks = (file[b.span.start : b.span.stop] if b.span else b.data for b in planned.blocks)
    assert b"".join(blocks) == new
