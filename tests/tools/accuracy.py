"""Measure how often the encoding of a tail is guessed right.

With no argument the text is Django's translations and Faker's personal names, on which the
guess was not tuned. With a folder of gettext catalogues, such as /usr/share/locale, it is
those: use that one for tuning.
"""

import argparse
import gettext
import random
import re
from pathlib import Path

from beetsplug.lyrics3 import charsets

# Name, locale, codec.
FOREIGN = [
    ("Russian", "ru_RU", "cp1251"),
    ("Ukrainian", "uk_UA", "cp1251"),
    ("Japanese", "ja_JP", "cp932"),
    ("Simplified Chinese", "zh_CN", "gbk"),
    ("Traditional Chinese", "zh_TW", "cp950"),
    ("Korean", "ko_KR", "cp949"),
    ("Czech", "cs_CZ", "cp1250"),
    ("Polish", "pl_PL", "cp1250"),
    ("Greek", "el_GR", "cp1253"),
    ("Turkish", "tr_TR", "cp1254"),
    ("Russian", "ru_RU", "utf-8"),
    ("Japanese", "ja_JP", "utf-8"),
    ("French", "fr_FR", "utf-8"),
]
WESTERN = [
    ("French", "fr_FR", "cp1252"),
    ("German", "de_DE", "cp1252"),
    ("Spanish", "es_ES", "cp1252"),
    ("Italian", "it_IT", "cp1252"),
    ("Portuguese", "pt_BR", "cp1252"),
    ("Swedish", "sv_SE", "cp1252"),
    ("Danish", "da_DK", "cp1252"),
    ("Finnish", "fi_FI", "cp1252"),
    ("Icelandic", "is_IS", "cp1252"),
]
FOLDERS = {"zh_CN": "zh_Hans", "zh_TW": "zh_Hant"}
MARKUP = re.compile(r"[%{}<>=_/\\|@#$*\[\]0-9`]|--")


def phrases(root, locale, codec):
    """Translated sentences without markup or left-over English."""
    found = set()
    for folder in {locale, locale[:2], FOLDERS.get(locale, locale)}:
        for path in root.glob(f"**/{folder}/LC_MESSAGES/*.mo"):
            if path.name.startswith(("iso_639", "iso_15924", "iso_3166-2", "iso_3166_2", "xkey")):
                continue  # Lists of names from other languages.
            try:
                with path.open("rb") as file:
                    catalogue = gettext.GNUTranslations(file)._catalog
            except (ValueError, IndexError):
                continue
            for source, text in catalogue.items():
                if source and text != source and not MARKUP.search(text):
                    found.add(" ".join(text.split()))
    return sorted(text for text in found if len(text) > 1 and charsets.encode(text, codec))


def name(rng, texts):
    """One to four words in a row, one time in ten in capitals."""
    text = rng.choice(texts)
    spaced = " " in text or text < "\u2e80"
    units = text.split() if spaced else list(text)
    count = rng.randint(1, 4) * (1 if spaced else 2)
    start = rng.randrange(max(len(units) - count, 0) + 1)
    text = (" " if spaced else "").join(units[start : start + count]).strip(".,:;。，、")
    return text.upper() if rng.random() < 0.1 else text[:1].upper() + text[1:]


def tails(rng, texts, person, codec, lines):
    """Fields that are not all ASCII, with the names cut at byte 30 wherever that falls."""
    while True:
        names = [name(rng, texts), person() if person else name(rng, texts), name(rng, texts)]
        fields = [text.encode(codec, "ignore")[:30] for text in names]
        if lines:
            fields.append("\r\n".join(rng.choices(texts, k=lines)).encode(codec, "ignore"))
        if not b"".join(fields).isascii():
            yield fields


def score(cases, codec, count, show):
    right = 0
    for _, fields in zip(range(count), cases, strict=False):
        charset = charsets.detect(fields, None)
        got = [charset.decode(raw) for raw in fields]
        wanted = [raw.decode(codec, "ignore") for raw in fields]
        right += got == wanted
        if show and got != wanted:
            print(f"  {charset.codec} for {wanted[:3]}")
    return f"{100 * right / count:.1f}%"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalogues", nargs="?", type=Path)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--misses", action="store_true", help="print the wrong guesses")
    args = parser.parse_args()

    import django
    import faker

    root = args.catalogues or Path(django.__file__).parent
    print(f"Django {django.__version__}, Faker {faker.VERSION}, {args.count} tails a cell\n")
    print("| Text | Encoding | Three names | With lyrics |\n|---|---|---|---|")
    for language, locale, codec in FOREIGN + WESTERN:
        texts = phrases(root, locale, codec)
        people = faker.Faker(locale)
        people.seed_instance(1)
        person = None if args.catalogues else people.name
        cells = [
            score(
                tails(random.Random(1), texts, person, codec, lines), codec, args.count, args.misses
            )
            for lines in (0, 12)
        ]
        print(f"| {language} | {codec} | {cells[0]} | {cells[1]} |")


if __name__ == "__main__":
    main()
