"""Save time by passing over the fields that have no frame, or whose frame would not change.

beets sets about a hundred fields at every write, and nearly all of them to no effect. `effective`
leaves those fields out. It does not repeat mediafile's rules to predict the effect of a value.
Instead it runs a *trial*: it sets the value once on a scratch tag, and remembers what happened.
"""

from collections.abc import Iterable, Mapping

from mediafile import MediaFile
from mutagen.id3 import ID3, TextFrame

from ..fields import Value
from . import field_slots
from .frame_copies import Frozen, differing, frozen, without_blank

#: For each trial, whether it changed a frame.
_trials: dict[str, bool] = {}
#: All trials are forgotten at this number, since a new album soon makes the older ones useless.
_MOST_TRIALS = 2000


def vacant(tags: ID3, to_fill: Iterable[str] = ()) -> set[str]:
    """Return the fields that surely have no frame in `tags`, and get none from setting `to_fill`.

    `to_fill` names the fields that are about to be given a value. A field that a plugin stores with
    code of its own is never included.
    """
    homes_by_field = field_slots.homes_by_field()
    used_homes = set(map(field_slots.home_of, tags.keys()))
    for field in to_fill:
        used_homes.update(homes_by_field.get(field, ()))
    return {field for field, homes in homes_by_field.items() if used_homes.isdisjoint(homes)}


def effective(media: MediaFile, values: Mapping[str, Value]) -> dict[str, Value]:
    """Return the `values` without those that are known to leave the tag as it is."""
    to_fill = [field for field, value in values.items() if _makes_frame(media, field, value)]
    idle_fields = vacant(media.mgfile.tags, to_fill)
    idle_fields |= _already_set(media, values)
    return {field: value for field, value in values.items() if field not in idle_fields}


def _makes_frame(media: MediaFile, field: str, value: Value) -> bool:
    """Tell whether setting `field` to `value` may add a frame. For a few fields, even "" does."""
    if value or value == 0:
        return True
    return _changes_frames(media, f"{field}{value!r}", {}, {field: value})


def _already_set(media: MediaFile, values: Mapping[str, Value]) -> set[str]:
    """Return the fields whose text frame would stay as it is if they were set to their `values`.

    Only a self-contained frame can be tried apart from the rest of the tag. Its fields, such as
    the year, month and day of a date, are tried together.
    """
    tags = media.mgfile.tags
    fields_by_frame = field_slots.self_contained_frames()
    fields: set[str] = set()
    for key in fields_by_frame.keys() & tags.keys():
        frame = tags[key]
        given = {field: values[field] for field in fields_by_frame[key] if field in values}
        if not given or not isinstance(frame, TextFrame):
            continue
        if not _changes_frames(media, f"{key}{frame.text}{given}", {key: frame}, given):
            fields.update(given)
    return fields


def _changes_frames(
    media: MediaFile, trial_key: str, frames: Frozen, values: Mapping[str, Value]
) -> bool:
    """Tell whether setting the `values` changes a tag that has just these `frames`.

    The values are set on a scratch copy of `media`, which itself is not changed. The answer is
    remembered under `trial_key`, which must identify the frames and the values.
    """
    remembered = _trials.get(trial_key)
    if remembered is not None:
        return remembered
    scratch = field_slots.with_frames(media, frozen(frames))
    scratch.update(values)
    if len(_trials) >= _MOST_TRIALS:
        _trials.clear()
    is_changed = bool(differing(without_blank(frames), without_blank(scratch.mgfile.tags)))
    _trials[trial_key] = is_changed
    return is_changed
