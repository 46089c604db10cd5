"""An offline metadata source. It knows one album, and only by its whole name.

For an id, it gives the `title`, `album`, `artist` and `track_artist` of its configuration.
"""

from beets.autotag import AlbumInfo, TrackInfo
from beets.metadata_plugins import MetadataSourcePlugin

from tests.builders import LONG_ALBUM, LONG_ARTIST, LONG_TITLE


def _track():
    return TrackInfo(
        title=f"{LONG_TITLE}!",
        artist=LONG_ARTIST,
        track_id="shelf-1",
        index=3,
        data_source="Shelf",
    )


class ShelfPlugin(MetadataSourcePlugin):
    def album_for_id(self, album_id):
        track = self.track_for_id("shelf-1")
        self.config.add({"artist": "A"})
        album, artist = self.config["album"].get(), self.config["artist"].get()
        return AlbumInfo([track], album=album, album_id=album_id, artist=artist)

    def track_for_id(self, track_id):
        title = self.config["title"].get()
        self.config.add({"track_artist": None})
        artist = self.config["track_artist"].get()
        return TrackInfo(
            title=title, artist=artist, track_id=track_id, index=1, data_source="Shelf"
        )

    def candidates(self, items, artist, album, va_likely):
        if (artist, album) == (LONG_ARTIST, LONG_ALBUM):
            yield AlbumInfo(
                [_track()],
                album=LONG_ALBUM,
                artist=LONG_ARTIST,
                album_id="shelf",
                year=2001,
                data_source="Shelf",
            )

    def item_candidates(self, item, artist, title):
        if title == LONG_TITLE:
            yield _track()
