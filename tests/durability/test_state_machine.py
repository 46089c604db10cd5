"""The promise itself: whatever is done in whatever order, each value is what the user last meant.

The model knows nothing of tags. For each track it holds the values that are `meant`, and those that
have been `filed`, to which `beet update` goes back.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from ..builders import ape_of, audio, garbled_v2, lyrics3, tail_of, uslt, v1, v2, v2_of
from ..harness import CAN_ADD, Beets, retag

# A codec, a long title, an album, an author and a line of lyrics.
SCRIPTS = [
    ("ascii", "The Ballad of the Lighthouse Keeper", "Tides", "The keeper", "Lamps along the pier"),
    ("cp1252", "La fenêtre du phare où tu rêvais hier", "Marée", "Hélène", "Déjà là, près du quai"),
    (
        "cp1251",
        "Письмо с самого дальнего маяка ночью",
        "Приливы",
        "Волнов",
        "Ветер стих у пристани",
    ),
    (
        "cp932",
        "灯台からの手紙が届いた夜に風がやんだ",
        "潮の歌",
        "海野さくら",
        "古い桟橋で風がやんだ",
    ),
]
NAMES = ["", "Short", "A new name that is too long for ID3v1", "Записано дома", "Àëåêñàíäð", "灯台"]
VALUES = {
    "title": NAMES,
    "comments": NAMES,
    "lyrics3_info": NAMES,
    "lyrics": ["", "Plain words", "[00:02.34]Timed words\n[00:03.456]More", "Слова без времени"],
    "lyricists": ["", "Someone", "Один; Two"],
    "track": [0, 7, 300],
    "composers": ["", "Somebody else"],
}
ALBUM_VALUES = {"album": NAMES[1:], "genres": ["", "Jazz", "Shanty"], "year": [0, 1968]}
FRAMES = {"title": "TIT2", "lyrics": "USLT", "lyricists": "TEXT"}
SIDECARS = [
    "[00:01.00]Beside the track\n[00:04.00]In a file",
    "[00:01.50]Beside the track\n[00:06.00]In a file",
    "[00:03.00]Совсем другие слова",
]
STRIPS = ["strip -y", "strip -y --ape"]
OPTIONS = {
    "mode": ["embed", "keep", "strip"],
    "id3v1": ["existing", "always"],
    "id3v13": [True, False],
    "encoding": ["auto", "latin-1", "cp1251"],
    "uslt": ["timed", "plain"],
    "sylt": [True, False],
    "mend": [True, False],
}


def edits(table):
    return st.sampled_from([(field, value) for field, values in table.items() for value in values])


class Collection(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.beet = Beets(Path(tempfile.mkdtemp()).resolve())
        self.meant = self.filed = ()
        self.is_retagged = False
        #: Whether the library has lyrics from a sidecar, which the file does not have yet.
        self.has_taken_a_sidecar = False

    def teardown(self):
        try:
            if self.meant and not sys.exc_info()[0]:
                self.write_and_read_elsewhere()
        finally:
            shutil.rmtree(self.beet.home)

    @initialize(
        script=st.sampled_from(SCRIPTS),
        shape=st.sampled_from(["tail", "both", "garbled", "id3v2", "ape", "all"]),
        plain=st.booleans(),
    )
    def start(self, script, shape, plain):
        codec, title, album, author, line = script
        words = f"{line}\n{title}"
        for number in (1, 2):
            texts = {
                "ETT": title,
                "AUT": author,
                "INF": album,
                "LYR": f"[00:01]{line}\r\n[00:05]{title}",
            }
            tail = lyrics3(IND="11", **{id: text.encode(codec) for id, text in texts.items()})
            tail += v1(title.encode(codec), "Band", album.encode(codec), "1999", "Tape", number, 17)
            frames = {"TIT2": title, "TALB": album, "TEXT": author, "TPE1": "Band"}
            if shape in ("ape", "all"):
                items = {"Title": title, "Album": album, "Lyricist": author, "Comment": "Tape"}
                items |= {"Lyrics": f"[00:01]{line}\r\n[00:05]{title}", "Track": f"{number}/2"}
                items |= {"Year": "1999", "Genre": "Rock", "Composer": "Glinka"}
                tail = ape_of(items) + (tail if shape == "all" else b"")
            head = {"tail": b"", "ape": b"", "garbled": garbled_v2(codec, **frames)}.get(shape)
            head = v2(uslt(words), **frames) if head is None else head
            self.beet.file(b"" if shape == "id3v2" else tail, f"{number}.mp3", head, audio(number))
        (self.beet.plain if plain else self.beet)("import", "-AC", self.beet.source)
        values = {"title": title, "album": album, "lyricists": author, "lyrics": words}
        values |= {"comments": "", "lyrics3_info": "", "genres": "", "year": 0, "track": 0}
        if shape != "id3v2":
            values |= {"lyrics": f"[00:01.00]{line}\n[00:05.00]{title}", "lyrics3_info": album}
            values |= {"comments": "Tape", "genres": "Rock", "year": 1999}
            values |= {"lyrics3_info": ""} if shape == "ape" else {}
        values["composers"] = "Glinka" if shape in ("ape", "all") else ""
        self.meant = [values | {"track": number * (shape != "id3v2")} for number in (1, 2)]
        self.filed = [dict(values) for values in self.meant]
        self.first = [dict(values) for values in self.meant]
        #: The files before the plugin first wrote them, and whether it has.
        self.originals, self.is_written = self.files(), [False, False]
        #: Until a library of plain beets has met its files, it shows what plain beets read.
        self.unread = self.rows() if plain else None

    def rows(self):
        def value(item, field):
            found = item.get(field) or type(self.meant[0][field])()
            return found.replace("\\␀", "; ") if isinstance(found, str) else found

        return [{field: value(item, field) for field in self.meant[0]} for item in self.tracks()]

    def tracks(self):
        """In the order of their audio, since ids and paths change."""
        return sorted(self.beet.items, key=lambda item: audio(1) not in item["path"].read_bytes())

    def files(self):
        return [item["path"].read_bytes() for item in self.tracks()]

    def run(self, *args, status=0):
        """Run a command, and see that a second run changes nothing."""

        def state():
            return self.files(), self.rows()

        self.beet(*args, status=status)
        once = state()
        self.beet(*args, status=status)
        assert state() == once

    def edit(self, field, value, *, is_written):
        """An edit to the value that the library shows already is none."""
        is_edit = self.rows()[0][field] != value or self.rows()[1][field] != value
        for meant, row in zip(self.meant, self.rows(), strict=True):
            if row[field] != value:
                is_unseen = self.unread and field == "lyricists" and not self.unread[0][field]
                unseen = [self.filed[0][field]] if is_unseen else []
                meant[field] = "; ".join(filter(None, [*unseen, value])) if unseen else value
        if is_edit and is_written:
            self.written()

    def written(self):
        self.is_retagged = self.has_taken_a_sidecar = False
        self.filed, self.unread = [dict(values) for values in self.meant], None

    def updated(self):
        self.meant, self.unread = [dict(values) for values in self.filed], None

    @rule(edit=edits(VALUES), form=st.sampled_from(["", "-W", "delete", "plugin off"]))
    def modify(self, edit, form):
        field, value = edit
        if self.unread and (form != "" or self.rows()[0][field] != self.rows()[1][field]):
            self.read()
        if form == "plugin off" and (not value or field == "lyrics3_info"):
            form = "-W"  # Documented: clearing can be taken for an update with the plugin off.
        if self.rows()[0][field] != self.rows()[1][field] and form in ("", "delete"):
            self.edit(field, value, is_written=False)
            self.run("modify", "-yW", f"{field}={value}")
            self.write(["-f"])
            return
        value = type(value)() if form == "delete" else value
        self.edit(field, value, is_written=form in ("", "delete"))
        flags = {"-W": ["modify", "-W"], "plugin off": ["-P", "lyrics3", "modify", "-W"]}
        change = f"{field}!" if form == "delete" else f"{field}={value}"
        self.beet(*flags.get(form, ["modify"]), "-y", change)

    @rule(edit=edits(ALBUM_VALUES), later=st.booleans())
    def modify_album(self, edit, later):
        self.edit(*edit, is_written=False)
        self.run("modify", "-yaW", "{}={}".format(*edit))
        if not later:
            self.write(["-f"])

    @precondition(lambda self: CAN_ADD and not self.unread)
    @rule()
    def add_to_a_list(self):
        for meant in self.meant:
            names = dict.fromkeys([*filter(None, meant["lyricists"].split("; ")), "Guest"])
            meant["lyricists"] = "; ".join(names)
        self.run("modify", "-yW", "lyricists+=Guest")

    @rule(flags=st.sampled_from([[], ["-f"]]))
    def write(self, flags):
        is_noticed = flags or not self.unread
        self.run("write", *flags or ["-f"] * (not is_noticed))
        self.written()

    @rule(bpm=st.integers(1, 999))
    def edit_something_else(self, bpm):
        if self.tracks()[0]["bpm"] != bpm:
            self.run("modify", "-y", f"bpm={bpm}")
            self.written()

    @rule(how=st.sampled_from(["update", "import"]))
    def read_the_files_again(self, how):
        self.beet.touch()
        folder = self.tracks()[0]["path"].parent
        self.run(*["update", "-M"] if how == "update" else ["import", "-AC", folder])
        self.updated()

    @rule(then=st.sampled_from(["lyrics3 read", "write -f"]))
    def update_with_the_plugin_off(self, then):
        """It wipes what only the plugin reads, and the next command with the plugin undoes that."""
        if self.unread:
            self.read()
        if self.meant != self.filed or self.has_taken_a_sidecar:
            self.write(["-f"])
        self.beet.touch()
        self.beet.plain("update", "-M")
        self.run(*then.split())
        if then == "write -f":
            self.written()

    @rule()
    def update_one_field(self):
        self.beet.touch()
        self.run("update", "-M", "-F", "bpm")

    @rule()
    def import_the_library_again(self):
        self.run("import", "-ACL")
        self.unread = None

    @rule(folder=st.sampled_from(["$album", "Elsewhere"]))
    def move(self, folder):
        self.beet.config["paths"] = {"default": f"{folder}/$id"}
        self.run("move")

    @rule()
    def read(self):
        self.run("lyrics3", "read")
        self.unread = None

    @rule(action=st.sampled_from(["write", "check --fix", "export -f", "diff", *STRIPS]))
    def act(self, action):
        self.run("lyrics3", *action.split(), status=None)
        if action == "write":
            self.written()
        elif self.unread and action in ("check --fix", *STRIPS):
            self.read()

    @rule()
    def strip_and_restore(self):
        if self.is_retagged:  # Or restore would take back from the old tail what has been deleted.
            self.write(["-f"])
        if "Stripped 2" in self.beet("lyrics3", "strip", "-y", "--id3v1", "--ape", status=None).out:
            self.unread = None
            self.run("lyrics3", "restore", "-y")
        elif self.unread:
            self.read()

    @rule()
    def go_back_to_the_imported_files(self):
        self.write(["-f"])
        self.beet.config["lyrics3"] = {"sidecars": False}
        self.is_written = [True, True]
        self.run("lyrics3", "restore", "-y", "--id3v2", "--original")
        assert self.files() == self.originals
        self.filed = [dict(values) for values in self.first]
        self.updated()

    @rule(edit=edits(VALUES))
    def take_back_an_edit(self, edit):
        self.write(["-f"])
        before, meant = self.files(), [dict(values) for values in self.meant]
        self.beet.modify("{}={}".format(*edit), "bpm=1000")
        self.beet("lyrics3", "restore", "-y", "--id3v2")
        assert self.files() == before
        # A new reading knows nothing of what was typed, so the library is told again.
        for item, values in zip(self.tracks(), meant, strict=True):
            self.beet.modify(f"id:{item['id']}", *(f"{f}={v}" for f, v in values.items()))

    @precondition(lambda self: not self.unread)
    @rule(option=edits(OPTIONS))
    def configure(self, option):
        self.beet.config["lyrics3"].update([option])

    @precondition(lambda self: not self.unread)
    @rule(field=st.sampled_from(list(FRAMES)), value=st.sampled_from([None, "Retagged", "Иначе"]))
    def retag_and_update(self, field, value):
        self.write(["-f"])
        path = self.tracks()[0]["path"]
        if value or v2_of(path).getall(FRAMES[field]):
            self.filed[0][field] = value or ""
        retag(path, **{FRAMES[field]: value})
        self.is_retagged = True
        self.read_the_files_again("update")

    def sidecar_in_step(self):
        """Give the first track lyrics that are written, and a sidecar that the library has read."""
        self.beet.config["lyrics3"]["sidecars"] = True
        self.read()
        self.edit("lyrics", SIDECARS[0], is_written=False)
        self.beet.modify("-W", f"lyrics={SIDECARS[0]}")
        self.write(["-f"])
        self.run("lyrics3", "export", "-f")
        self.read()
        return self.tracks()[0]["path"].with_suffix(".lrc")

    @rule(text=st.sampled_from(SIDECARS[1:]))
    def edit_a_sidecar(self, text):
        """The library takes the new text, which `beet update` then keeps as if it were filed."""
        sidecar = self.sidecar_in_step()
        sidecar.write_text(text, "utf-8")
        self.read()
        self.meant[0]["lyrics"] = self.filed[0]["lyrics"] = text
        self.has_taken_a_sidecar = True
        assert sidecar.read_text("utf-8") == text

    @rule(text=st.sampled_from(SIDECARS[1:]), side=st.sampled_from(["library", "sidecar", "both"]))
    def edit_a_sidecar_and_the_library(self, text, side):
        """Neither replaces the other until the user chooses."""
        sidecar = self.sidecar_in_step()
        sidecar.write_text(text, "utf-8")
        self.meant[0]["lyrics"] = edited = "[00:09.00]Typed in beets"
        track = f"id:{self.tracks()[0]['id']}"
        self.beet.modify("-W", track, f"lyrics={edited}")
        self.read()
        assert (self.rows()[0]["lyrics"], sidecar.read_text("utf-8")) == (edited, text)
        self.run("lyrics3", "review", "--keep", side, track)
        if side == "sidecar":
            self.meant[0]["lyrics"] = self.filed[0]["lyrics"] = text
            self.has_taken_a_sidecar = True
        assert sidecar.read_text("utf-8").strip() == (edited if side == "library" else text)
        assert "sidecar-differs" not in self.beet.codes(track)

    @rule()
    def save_with_mutagen(self):
        """It rebuilds ID3v1 and copies that into ID3v2, and the user has changed nothing."""
        if self.unread:
            self.read()
        for item in self.tracks():
            retag(item["path"], TPE3="Conductor")
        for at, data in enumerate(self.files()):
            self.originals[at] = self.originals[at] if self.is_written[at] else data

    @invariant()
    def note_the_first_write(self):
        for at, data in enumerate(self.files()):
            self.is_written[at] |= data != self.originals[at]

    @invariant()
    def the_audio_is_whole_and_each_value_is_the_one_that_was_meant(self):
        for number, item in enumerate(self.tracks(), 1):
            tail_of(item["path"], audio(number))
        for at, (row, meant) in enumerate(zip(self.rows(), self.meant, strict=True)):
            for field, value in row.items():
                is_unread = self.unread and value == self.unread[at][field]
                assert value == meant[field] or is_unread, field

    def write_and_read_elsewhere(self):
        """Another library finds the same in the files, as far as it can without the record."""
        self.beet("write", "-f")
        self.beet.config["library"] = str(self.beet.home / "other.db")
        self.beet.config["lyrics3"] |= {"mend": False, "sidecars": False}
        folder = next(self.beet.home.rglob("*.mp3")).parent
        self.beet("import", "-AC", folder)
        for row, meant in zip(self.rows(), self.meant, strict=True):
            # SYLT keeps the timing of words whose stamps were removed, and LYR rounds it.
            row["lyrics"], meant["lyrics"] = (sung(one["lyrics"]) for one in (row, meant))
            assert row == meant


def sung(lyrics):
    return [line.rpartition("]")[2] for line in lyrics.splitlines()]


IS_LONG = os.environ.get("HYPOTHESIS_PROFILE") == "long"
EXAMPLES = int(os.environ.get("MACHINE_EXAMPLES", 300 if IS_LONG else 14))
TestCollection = Collection.TestCase
# Shrinking would take minutes of commands, and a failure prints its few steps anyway.
TestCollection.settings = settings(
    max_examples=EXAMPLES, stateful_step_count=20 if IS_LONG else 10, phases=[Phase.generate]
)
