"""Which SYLT frames a tag has after a write, given those that it had and the change of lyrics."""

from types import SimpleNamespace
from typing import NamedTuple

import pytest
from mutagen.id3 import ID3, SYLT

from beetsplug.lyrics3.mp3.save import sylt

PLAIN = "ebb and flood\nsalt on stone"
TIMED = "[00:01.00]ebb and flood\n[00:02.00]salt on stone"
PAUSED = "[00:00.00]\n" + TIMED
CUES = [("ebb and flood", 1000), ("salt on stone", 2000)]
LATER = [("ebb and flood", 5000), ("salt on stone", 6000)]
GERMAN = [("Ebbe und Flut", 1000), ("Salz auf Stein", 2000)]
EDITED = "ebb and flood\nsalt on stones"
EDITED_CUES = [("ebb and flood", 1000), ("salt on stones", 2000)]
UNRELATED = "quiz\njump\nwry"
ONE_LOST = "the timing of 1 line is dropped, since no line of the new lyrics matches"
TWO_LOST = "the timing of 2 lines is dropped, since no line of the new lyrics matches"
#: At this rate, an MPEG frame lasts 24 ms.
STREAM = SimpleNamespace(layer=3, version=1, sample_rate=48000)


class Frame(NamedTuple):
    text: list
    lang: str = "eng"
    desc: str = ""
    type: int = 1
    format: int = 2


class Case(NamedTuple):
    old: str
    new: str
    #: The frames before and after the write.
    before: tuple = ()
    after: tuple = ()
    #: The cues that the caller has set through mediafile's `synced_lyrics`.
    passed: list | None = None
    language: str = "eng"
    add: bool = True
    ensure: bool = False
    warning: str = ""


OWN = Frame(CUES)
TRANSLATION = Frame(GERMAN, "deu")
CHORDS = Frame([("Am", 1000)], type=5)

UNCHANGED = {
    "plain lyrics get no frame": Case(PLAIN, PLAIN),
    "timed lyrics get a frame": Case(TIMED, TIMED, after=[OWN]),
    "no frame is added unless that is allowed": Case(TIMED, TIMED, add=False),
    "a strip adds a frame even so": Case(TIMED, TIMED, after=[OWN], add=False, ensure=True),
    "a frame with other times stays": Case(TIMED, TIMED, [Frame(LATER)], [Frame(LATER)]),
    "a strip saves times that no frame has": Case(
        TIMED, TIMED, [Frame(LATER)], [Frame(LATER), Frame(CUES, desc="Lyrics")], ensure=True
    ),
    "a strip adds nothing if a frame has the times": Case(TIMED, TIMED, [OWN], [OWN], ensure=True),
    "a translation does not count": Case(TIMED, TIMED, [TRANSLATION], [TRANSLATION, OWN]),
    "chords are not displaced": Case(TIMED, TIMED, [CHORDS], [CHORDS, Frame(CUES, desc="Lyrics")]),
    "a new frame finds a free description": Case(
        TIMED,
        TIMED,
        [CHORDS, CHORDS._replace(desc="Lyrics")],
        [CHORDS, CHORDS._replace(desc="Lyrics"), Frame(CUES, desc="Lyrics Lyrics")],
    ),
    "an unknown language is XXX": Case(TIMED, TIMED, after=[Frame(CUES, "XXX")], language="und"),
    "so is a language of zeros": Case(TIMED, TIMED, after=[Frame(CUES, "XXX")], language="\0\0\0"),
    "so is a garbled language": Case(TIMED, TIMED, after=[Frame(CUES, "XXX")], language="ÿÿÿ"),
    "a strip needs no cue for a pause": Case(PAUSED, PAUSED, [OWN], [OWN], ensure=True),
    "a pause gets a cue": Case(PAUSED, PAUSED, after=[Frame([("", 0), *CUES])]),
}
CHANGED = {
    "new timed lyrics get a frame": Case("", TIMED, after=[OWN]),
    "new stamps replace the frame": Case(PLAIN, TIMED, [Frame(LATER)], [OWN]),
    "an edited line keeps its time": Case(TIMED, EDITED, [OWN], [Frame(EDITED_CUES)]),
    "the times may come from the old text": Case(TIMED, EDITED, after=[Frame(EDITED_CUES)]),
    "times in MPEG frames become milliseconds": Case(
        PLAIN,
        EDITED,
        [Frame([("ebb and flood", 50), ("salt on stone", 100)], format=1)],
        [Frame([("ebb and flood", 1200), ("salt on stones", 2400)])],
    ),
    "a removed line is reported": Case(
        TIMED, "ebb and flood", [OWN], [Frame(CUES[:1])], warning=ONE_LOST
    ),
    "unrelated words lose all times": Case(TIMED, UNRELATED, [OWN], warning=TWO_LOST),
    "clearing leaves a translation": Case(TIMED, "", [OWN, TRANSLATION], [TRANSLATION]),
    "first lyrics replace no frame": Case("", PLAIN, [OWN], [OWN]),
    "a NUL is removed and a late time is capped": Case(
        "", "[00:01.00]e\0bb", passed=[("e\0bb", 2**33)], after=[Frame([("ebb", 2**32 - 1)])]
    ),
}
NOT_ADDING = {
    "a frame that alone has the times follows": Case(
        PLAIN, EDITED, [OWN], [Frame(EDITED_CUES)], add=False
    ),
    "a frame goes if the text has new stamps": Case(PLAIN, TIMED, [Frame(LATER)], add=False),
    "removed stamps are reported": Case(TIMED, EDITED, add=False, warning=TWO_LOST),
    "cleared lyrics are not reported": Case(TIMED, "", add=False),
    "a strip writes the frame": Case(PLAIN, TIMED, after=[OWN], add=False, ensure=True),
}
OWNERSHIP = {
    "a frame with the words keeps its language and description": Case(
        PLAIN, EDITED, [Frame(CUES, "fra", "Sung")], [Frame(EDITED_CUES, "fra", "Sung")]
    ),
    "a described frame in the language needs the words": Case(
        PLAIN, EDITED, [Frame(CUES, desc="Sung")], [Frame(EDITED_CUES, desc="Sung")]
    ),
    "a described frame with other words stays": Case(
        PLAIN, EDITED, [Frame(GERMAN, desc="German")], [Frame(GERMAN, desc="German")]
    ),
    "a frame without language or description belongs": Case(
        PLAIN, TIMED, [TRANSLATION, Frame(GERMAN, "und")], [TRANSLATION, Frame(CUES, "und")]
    ),
    "several frames of the lyrics become one": Case(
        PLAIN, EDITED, [OWN, Frame(LATER, desc="Slow")], [Frame(EDITED_CUES)]
    ),
}
PASSED = {
    "passed cues win, and a translation comes back": Case(
        TIMED, TIMED, [OWN, TRANSLATION], [TRANSLATION, Frame(LATER)], passed=LATER
    ),
    "passed cues need no permission": Case(
        PLAIN, TIMED, after=[Frame(LATER)], passed=LATER, add=False
    ),
    "passed cues need no lyrics": Case("", "", after=[OWN], passed=CUES),
    "passed cues go with cleared lyrics": Case(TIMED, "", [OWN], passed=CUES),
    "passed cues lose no timing": Case(TIMED, UNRELATED, [OWN], [Frame(LATER)], passed=LATER),
    "passed cues beat those of plain lyrics": Case(
        TIMED, EDITED, [OWN], [Frame(LATER[:1])], passed=LATER[:1]
    ),
    "the lyrics win if they have more lines": Case("", TIMED, after=[OWN], passed=LATER[:1]),
    "the lyrics win if they have an offset": Case(
        "", "[offset:-4000]\n" + TIMED, after=[Frame(LATER)], passed=CUES
    ),
    "the lyrics win if a passed cue has a stamp": Case(
        "", TIMED, after=[OWN], passed=[("[00:09.00]ebb", 1000), ("salt", 2000)]
    ),
}
CASES = UNCHANGED | CHANGED | NOT_ADDING | OWNERSHIP | PASSED


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_sylt_follows_the_lyrics(case):
    before = [SYLT(**frame._asdict()) for frame in case.before]
    tags = ID3()
    tags.setall("SYLT", before)
    if case.passed:
        # mediafile drops every other SYLT frame when it sets one.
        tags.setall("SYLT", [SYLT(**Frame(case.passed, "XXX")._asdict())])
    lyrics = sylt.Lyrics(case.old, case.new, case.old != case.new, case.language)

    warnings = sylt.update(tags, before, lyrics, STREAM, add=case.add, ensure=case.ensure)

    after = [
        Frame(frame.text, frame.lang, frame.desc, frame.type, frame.format)
        for frame in tags.getall("SYLT")
    ]
    assert after == list(case.after)
    assert warnings == ([case.warning] if case.warning else [])
