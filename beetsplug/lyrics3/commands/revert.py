"""Put back both ends of many files. `undo` and `restore --id3v2` share these steps.

Before a file is touched, its earlier ends are read from a *stand-in*: a copy in memory that has
those ends and only the start of the audio. That shows what the library has to take.
"""

import io
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from beets.library import Album, Item

from ..fields import Values
from ..formats import mpeg
from ..host import on_mediafile
from ..library import album_updates, failures, items, write_events
from ..library.sync import PlannedWrite
from ..mapping.read import album_context
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.read.garbled_text import AlbumContext
from ..mapping.record import Record
from ..mp3 import lost_frames
from ..mp3.open_mp3 import OpenMp3
from ..storage.change import Ends, bytes_of, read_tail
from ..storage.earlier_ends import EarlierEnds
from ..tail import read_at
from . import batch_write
from .output import frame_changes, value_changes
from .run import BATCH, Run, name_of


class Target(NamedTuple):
    """A track whose file gets its earlier ends."""

    item: Item
    #: The file as it is.
    mp3: OpenMp3
    ends: EarlierEnds
    stand_in: OpenMp3
    #: How the file is going to read.
    after: DecodedTags
    #: For a preview: the lines about the frames that no mapped field shows.
    frame_lines: Sequence[str] = ()


class Revert(ABC):
    """Gives files their earlier ends. A subclass says which ends, and what the library takes."""

    def __init__(self, run: Run) -> None:
        self.run = run
        #: The ids of all tracks that are to go back, in whichever batch.
        self._track_ids: set[int] = set()
        #: The tracks that have yet to be planned, by their album or folder and then their path.
        self._waiting: dict[Hashable, dict[str, Item]] = {}
        #: The fields that have changed in the tracks of each album whose row has yet to follow.
        self._changed_fields: dict[int, set[str]] = {}
        #: The album or folder that was read last, and what it says about each track, by path.
        self._group: Hashable = None
        self._contexts: dict[str, AlbumContext] = {}
        #: The result of `import_adjustments` for each track of the last album, by the track's id.
        self._adjustments: dict[int, Values] = {}

    @abstractmethod
    def find_ends(self, item: Item, current: Ends) -> EarlierEnds | None:
        """Return the ends to put back into a file with the `current` ends, or None to skip it."""

    @abstractmethod
    def record_for(self, item: Item, ends: EarlierEnds) -> Record:
        """Return the record to read the track's file with, once it has these `ends`."""

    @abstractmethod
    def new_values(self, target: Target) -> Values:
        """Return the values that the track takes from its restored file, ignoring its album."""

    @abstractmethod
    def plan(self, targets: Sequence[Target]) -> list[PlannedWrite]:
        """Plan the writes for some tracks of one album or folder."""

    @abstractmethod
    def update_album(self, album: Album, fields: set[str]) -> None:
        """Bring an album's row up to date, once its tracks have taken new values for `fields`."""

    def carry_out(self, tracks: Sequence[Item]) -> Iterator[PlannedWrite]:
        """Put back or preview the ends of each track, and yield the plans that succeeded."""
        run = self.run
        self._track_ids = {items.get(item, "id") for item in tracks}
        for item in tracks:
            self._waiting.setdefault(_group_of(item), {})[items.path_of(item)] = item
        for batch in run.progress(_batches(tracks), lambda: len(tracks), _track_count):
            with run.uninterrupted():
                plans = []
                for group in batch:
                    plans += self._plan_group(group)
                if not run.flags.pretend:
                    plans = batch_write.commit(run, plans)
                    self._update_albums(plans)
            yield from plans

    def import_adjustments(
        self, targets: Sequence[Target], all_values: Sequence[Values]
    ) -> list[Values]:
        """Return for each target what an import would put in place of some of its `new_values`.

        `all_values` has those values. An import decides for a whole album, for example on the album
        artist. So the first batch of an album reads the later ones ahead, and decides for them too.
        """
        values_by_id = {}
        for target, values in zip(targets, all_values, strict=True):
            values_by_id[items.get(target.item, "id")] = values
        if not values_by_id.keys() <= self._adjustments.keys():
            album = targets[0].item.get_album()
            if not album:
                return [{} for _ in targets]
            whole_album = values_by_id | self._values_to_come(targets)
            self._adjustments = album_updates.import_adjustments(
                album, whole_album, self._track_ids
            )
        return [self._adjustments[item_id] for item_id in values_by_id]

    def has_later_tracks(self, targets: Sequence[Target]) -> bool:
        """Tell whether more tracks of the targets' album or folder have yet to be planned."""
        return len(self._waiting[_group_of(targets[0].item)]) > len(targets)

    def _update_albums(self, plans: Sequence[PlannedWrite]) -> None:
        """Have the albums' rows follow these plans, which have just been carried out.

        That loads all of an album's tracks, so a large album waits for its last batch.
        """
        for plan in plans:
            if plan.item and (album_id := items.get(plan.item, "album_id")):
                self._changed_fields.setdefault(album_id, set()).update(plan.delta().values)
        finished_ids = [id for id in self._changed_fields if not self._waiting[id]]
        for album_id in finished_ids:
            fields = self._changed_fields.pop(album_id)
            with self.run.attempt(self.run.lib.directory):
                if album := self.run.lib.get_album(album_id):
                    self.update_album(album, fields)

    def _plan_group(self, tracks: Sequence[Item]) -> list[PlannedWrite]:
        """Plan the writes for one album or folder, and list them if this is a preview."""
        targets = []
        for item in tracks:
            target = None
            with self.run.attempt(item.path):
                target = self._prepare(item)
            if target:
                targets.append(target)
            else:
                self._stop_waiting_for(item)
        if not targets:
            return []

        plans = self._plan_all_that_can_be(targets)
        for target in targets:
            self._stop_waiting_for(target.item)
        if self.run.flags.pretend:
            frame_lines = {target.mp3: target.frame_lines for target in targets}
            for plan in plans:
                assert plan.item
                with self.run.attempt(plan.rewrite.path):
                    lines = [*value_changes.of_plan(plan), *frame_lines[plan.mp3]]
                    self.run.listing.add(plan.item, name_of(plan.item), lines)
        return plans

    def _stop_waiting_for(self, item: Item) -> None:
        self._waiting[_group_of(item)].pop(items.path_of(item), None)

    def _plan_all_that_can_be(self, targets: Sequence[Target]) -> list[PlannedWrite]:
        """Plan the writes for the tracks of one album together or, if that fails, one by one.

        A track that fails on its own is reported and left out, so that the others still go back.
        """
        with failures.contained(lambda cause: None):  # The track at fault is named below.
            return self.plan(self._read_together(targets))
        plans = []
        for target in targets:
            with self.run.attempt(target.item.path):
                plans += self.plan(self._read_together([target]))
        return plans

    def _prepare(self, item: Item) -> Target | None:
        """Return the `Target` for a track, which has its earlier ends and how they read.

        The result is None if `find_ends` finds no ends. If its file is going to change and this is
        no preview, the `write` event is sent first.
        """
        session = self.run.session
        path = items.path_of(item)
        mp3 = session.reader.open(path)
        ends = self.find_ends(item, mp3.ends)
        is_written = ends and not ends.are_current(mp3.ends) and not self.run.flags.pretend
        if is_written and write_events.before_write(item) is not None:
            mp3 = session.reader.open(path)  # A listener may have changed the file.
            ends = self.find_ends(item, mp3.ends)
        if not ends:
            return None

        target = self._target(item, mp3, self._without_gaps(ends, mp3))
        if self.run.flags.pretend:
            return target._replace(frame_lines=frame_changes.between(mp3, target.stand_in))
        return target

    def _target(self, item: Item, mp3: OpenMp3, ends: EarlierEnds) -> Target:
        stand_in = _stand_in(mp3, ends)
        after = DecodedTags(stand_in.raw, self.run.options, self.record_for(item, ends))
        return Target(item, mp3, ends, stand_in, after)

    def _without_gaps(self, ends: EarlierEnds, mp3: OpenMp3) -> EarlierEnds:
        """Return `ends` made usable without the payloads that are lost, and warn of each loss.

        The undo store knows a payload only by its digest, so it cannot bring back one that another
        program has removed or rewritten. `mp3` is the file as it is now.
        """
        removed = list(ends.lost_in_tail.removed)
        replaced = list(ends.lost_in_tail.replaced)
        if ends.gaps_in_head:
            completed = lost_frames.complete(ends.head, ends.gaps_in_head, mp3.ends.head)
            ends = ends._replace(head=completed.head, gaps_in_head=())
            removed += completed.removed
            replaced += completed.replaced
        if removed:
            message = f"another program has removed {', '.join(removed)}; the rest goes back"
            self.run.session.warn(mp3.raw.path, message)
        if replaced:
            message = (
                f"another program has rewritten {', '.join(replaced)}, and the earlier content "
                "is no longer known; the current content is kept, and the rest goes back"
            )
            self.run.session.warn(mp3.raw.path, message)
        return ends

    def _read_together(self, targets: Sequence[Target]) -> Sequence[Target]:
        """Return the targets with `after` decoded with their album's help, as in an import."""
        if not any(album_context.needs_album_tracks(target.after) for target in targets):
            return targets
        group = _group_of(targets[0].item)
        if self._group != group:
            self._contexts = self._contexts_for_group(targets)
            self._group = group

        decoded = []
        for target in targets:
            context = self._contexts.get(target.after.raw.path)
            if not context:  # The folder is too large to be read together.
                (context,) = album_context.contexts([target.after], self.run.options)
            decoded.append(target._replace(after=target.after.within(context)))
        return decoded

    def _contexts_for_group(self, targets: Sequence[Target]) -> dict[str, AlbumContext]:
        """Return what the targets' album or folder says about each of its tracks, by path.

        The tracks of later batches are read as they are going to be. So a group is guessed only
        once, and its result does not depend on where a batch ends.
        """
        first = targets[0]
        tags_by_path = self.run.session.reader.together(first.after, first.item)
        for target in targets:
            if target.after.raw.path in tags_by_path:
                tags_by_path[target.after.raw.path] = target.after
        for item in self._later_tracks(targets):
            path = items.path_of(item)
            if path in tags_by_path and (later := self._target_to_come(item)):
                tags_by_path[path] = later.after
        contexts = album_context.contexts(list(tags_by_path.values()), self.run.options)
        return dict(zip(tags_by_path, contexts, strict=True))

    def _later_tracks(self, targets: Sequence[Target]) -> list[Item]:
        """Return the other tracks of the targets' album or folder that have yet to be planned."""
        own_paths = {items.path_of(target.item) for target in targets}
        waiting = self._waiting[_group_of(targets[0].item)]
        return [item for path, item in waiting.items() if path not in own_paths]

    def _values_to_come(self, targets: Sequence[Target]) -> dict[int, Values]:
        """Return, by id, the `new_values` of the later tracks of the targets' album."""
        values_by_id = {}
        for item in self._later_tracks(targets):
            if later := self._target_to_come(item):
                with failures.contained(lambda cause: None):
                    (decoded,) = self._read_together([later])
                    values_by_id[items.get(item, "id")] = self.new_values(decoded)
        return values_by_id

    def _target_to_come(self, item: Item) -> Target | None:
        """Return a later track's `Target`, or None if its file is going to stay as it is.

        A failure is not reported here, since it comes again in the track's own turn.
        """
        with failures.contained(lambda cause: None):
            mp3 = self.run.session.reader.open(items.path_of(item))
            if ends := self.find_ends(item, mp3.ends):
                return self._target(item, mp3, ends)
        return None


def _group_of(item: Item) -> Hashable:
    """Return what the tracks that are read together share: their album, or else their folder."""
    group: Hashable = items.get(item, "album_id") or os.path.dirname(items.get(item, "path"))
    return group


def _track_count(batch: Sequence[Sequence[Item]]) -> int:
    return sum(len(group) for group in batch)


def _batches(tracks: Sequence[Item]) -> list[list[list[Item]]]:
    """Divide the tracks into batches of at most `BATCH` tracks, each a list of groups.

    A group has the tracks of one album or folder. Only a group larger than a batch is split.
    """
    groups: dict[Hashable, list[Item]] = {}
    for item in tracks:
        groups.setdefault(_group_of(item), []).append(item)

    batches: list[list[list[Item]]] = []
    room = 0
    for group in groups.values():
        for start in range(0, len(group), BATCH):
            part = group[start : start + BATCH]
            if len(part) > room:
                batches.append([])
                room = BATCH
            batches[-1].append(part)
            room -= len(part)
    return batches


def _stand_in(mp3: OpenMp3, ends: EarlierEnds) -> OpenMp3:
    """Return a copy of the file in memory, with the earlier `ends` and the start of the audio."""
    old_tail = mp3.ends.tail
    audio_start = len(mp3.ends.head.data)
    audio_size = max(old_tail.start - audio_start, 0)
    with open(mp3.raw.path, "rb", buffering=0) as file:
        audio = read_at(file, audio_start, min(mpeg.SAMPLE, audio_size))
        old_tail_bytes = read_tail(file, old_tail)

    kept_blocks = old_tail.blocks[: len(old_tail.blocks) - len(ends.current.blocks)]
    blocks = (*kept_blocks, *(ends.tail or ends.current).blocks)
    tail = b"".join(bytes_of(block, old_tail_bytes, old_tail.start) for block in blocks)

    copy = io.BytesIO(ends.head + audio + tail)
    copy.name = mp3.raw.path  # Without ID3v2, mutagen may know an MP3 only by its name.
    stand_in = on_mediafile.open_mp3(copy)
    stand_in.raw = stand_in.raw._replace(path=mp3.raw.path, lengths=None)
    return stand_in
