"""`beet lyrics3 restore --id3v2`: both ends go back, and the library reads the file anew."""

import io
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from beets.library import Item

from ... import head
from ...companions import sidecar_lyrics
from ...fields import EMPTY
from ...formats import mpeg
from ...host import on_mediafile
from ...library import album_updates, failures, items, sync, write_events
from ...library.session import owner_of
from ...library.sync import PlannedWrite
from ...mapping.merge.whole_item import Merge
from ...mapping.read import album_context
from ...mapping.read.decoded_tags import DecodedTags
from ...mp3.open_mp3 import OpenMp3
from ...storage import restore_points, streams
from ...storage.change import bytes_of, read_tail
from ...storage.restore_points import EarlierEnds
from ...tail import read_at
from ...terminal import printable
from .. import batch_write
from ..output import value_changes
from ..output.by_album import by_album
from ..run import BATCH, Run, name_of


class _Due(NamedTuple):
    """A track that goes back: its file as it is, its earlier ends, and a stand-in with those."""

    item: Item
    mp3: OpenMp3
    ends: EarlierEnds
    stand_in: OpenMp3


class Revert:
    """Takes back the writes to some tracks, an album at a time."""

    def __init__(self, run: Run, find_tail: Callable[[Item], object]) -> None:
        """`find_tail` says whether a plain `restore` has something to do."""
        self._run, self._find_tail = run, find_tail
        self._tail_only: list[Item] = []

    def find(self, item: Item) -> object:
        """Whether the track has anything that can go back, if only an unwritten edit."""
        if not (ends := self._ends(item)):
            return self._find_tail(item)
        is_same = not ends.tail and ends.head == streams.ends_of(items.path_of(item)).head.data
        return not is_same or not items.get(item, "mtime")

    def carry_out(self, tracks: Sequence[Item]) -> tuple[int, list[Item]]:
        """Gives the number of tracks that went back, and those of which only the tail can."""
        run, count = self._run, 0
        for group in run.progress(list(_by_album(tracks))):
            with run.uninterrupted():
                due: list[_Due] = []
                for item in group:
                    with run.attempt(item.path):
                        due += filter(None, [self._prepare(item)])
                plans = self._plan_each(due)
                for plan in plans if run.flags.pretend else ():
                    assert plan.item
                    with run.attempt(plan.rewrite.path):
                        lines = [*value_changes.of_plan(plan), *_other_frames(plan)]
                        run.listing.add(plan.item, name_of(plan.item), lines)
                count += len(plans) if run.flags.pretend else self._commit(plans)
        return count, self._tail_only

    def _ends(self, item: Item) -> EarlierEnds | None:
        path, original = items.path_of(item), self._run.flags.original
        with self._run.session.writer().history() as undo, open(path, "rb", buffering=0) as file:
            if not undo:
                return None
            return restore_points.find_ends(undo, file, owner_of(item), path, original=original)

    def _prepare(self, item: Item) -> _Due | None:
        session, path = self._run.session, items.path_of(item)
        if not (ends := self._ends(item)):
            if self._find_tail(item):
                session.warn(path, "an earlier release first changed it; only its tail can go back")
                self._tail_only.append(item)
            return None
        if ends.missing:
            names = ", ".join(ends.missing)
            session.warn(path, f"another program has removed {names}; the rest goes back")
        mp3 = session.reader.open(path)
        is_written = not self._run.flags.pretend and (ends.tail or ends.head != mp3.ends.head.data)
        if (
            is_written and write_events.before_write(item) is not None
        ):  # A listener may change the file.
            mp3, ends = session.reader.open(path), self._ends(item) or ends
        return _Due(item, mp3, ends, _stand_in(mp3, ends))

    def _plan_each(self, due: Sequence[_Due]) -> list[PlannedWrite]:
        """If one track keeps an album from being planned as a whole, the others still go back."""
        with failures.contained(lambda cause: None):  # The track at fault is named below.
            return self._plan(due)
        plans = []
        for one in due:
            with self._run.attempt(one.item.path):
                plans += self._plan([one])
        return plans

    def _plan(self, due: Sequence[_Due]) -> list[PlannedWrite]:
        """Read the tracks together, as an import would."""
        session = self._run.session
        tags = {one.mp3.raw.path: DecodedTags(one.stand_in.raw, session.options) for one in due}
        if any(map(album_context.needs_album_tracks, tags.values())):
            tags = session.reader.together(tags[due[0].mp3.raw.path], due[0].item) | tags
            contexts = album_context.contexts(list(tags.values()), session.options)
            tags = {path: tags[path].within(one) for path, one in zip(tags, contexts, strict=True)}
        merges = [Merge(None, tags[one.mp3.raw.path]) for one in due]
        values = [sync.as_imported(one.stand_in, m) for one, m in zip(due, merges, strict=True)]
        album_updates.align([one.item for one in due], values)
        plans = []
        for (item, mp3, ends, _), merge, new in zip(due, merges, values, strict=True):
            delta = merge.on_update({f: value for f, value in new.items() if f not in EMPTY})
            delta = delta._replace(values=new)
            delta = sidecar_lyrics.with_sidecar(session, session.mover.finder, item, delta)
            plan = sync.plan_revert(session, item, mp3, ends, merge.tags, delta)
            if plan.rewrite.is_needed or plan.delta().values:
                plans.append(plan)
        return plans

    def _commit(self, plans: Sequence[PlannedWrite]) -> int:
        done = [plan.item for plan in batch_write.commit(self._run, plans) if plan.item]
        self._run.say(*(f"{name_of(item)}: put back all its tags" for item in done))
        if done and (album := done[0].get_album()):
            with self._run.attempt(done[0].path):
                album_updates.follow_tracks(album)
        return len(done)


def _by_album(tracks: Sequence[Item]) -> Iterator[list[Item]]:
    for group in by_album(tracks):
        yield from (group[at : at + BATCH] for at in range(0, len(group), BATCH))


def _other_frames(plan: PlannedWrite) -> list[str]:
    """A line about the frames that no field shows, such as pictures."""
    old, new = (
        {(frame.id, frame.body) for tag in one.tags for frame in tag.frames}
        for one in (plan.rewrite.old.head, head.scan(io.BytesIO(plan.rewrite.head)))
    )
    names = sorted({id for id, _ in old ^ new if id[0] != "T" and id not in ("COMM", "USLT")})
    return [printable(f"  ID3v2 frames that change: {', '.join(names)}")] if names else []


def _stand_in(mp3: OpenMp3, ends: EarlierEnds) -> OpenMp3:
    """The file as it is going to be, with only the start of its audio."""
    old, start = mp3.ends.tail, len(mp3.ends.head.data)
    with open(mp3.raw.path, "rb", buffering=0) as file:
        audio = read_at(file, start, max(min(mpeg.SAMPLE, old.start - start), 0))
        data = read_tail(file, old)
    kept = old.blocks[: len(old.blocks) - len(ends.current.blocks)]
    blocks = (*kept, *(ends.tail or ends.current).blocks)
    tail = b"".join(bytes_of(block, data, old.start) for block in blocks)
    copy = io.BytesIO(ends.head + audio + tail)
    copy.name = mp3.raw.path  # Without ID3v2, mutagen may know an MP3 only by its name.
    stand_in = on_mediafile.open_mp3(copy)
    stand_in.raw = stand_in.raw._replace(path=mp3.raw.path, lengths=None)
    return stand_in
