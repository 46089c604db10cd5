"""How unlikely a text is in Japanese, Chinese or Korean.

Each national standard puts its common characters in a range of their own, so the bytes of a
character say how rare it is. The few hundred commonest are listed here as well.
"""

import re
from functools import cache, lru_cache

_KANA, _FREQUENT, _MARK, _RARE, _UNKNOWN = 4.3, 6.0, 6.0, 12.5, 16.0
_IN_LATIN_WORD, _BESIDE_LATIN = 4.0, 2.0

_SHARED_HAN = (
    "一二三七八九十百千不人大小中上下天日月星光明春夏秋冬花草山水海雨雪白黑青金心情生死自由"
    "年今夜世界地家子女手口目言名音歌曲美好我你他她的是了在有和也就都要想知道去出回到再最"
    "方路行走前后相思如果若何以可能之于与只又多少永真幸福笑老新空城流河江林王李周朋友原"
    "色香火石木竹川田野西北南安平定命感意故事用得起分下那么着把被等候晚早半全同每其此成"
    "所作文字信念忘留失眼神迷火飞红蓝月亮伤快青少男孩妹哥姑娘君郎民主公民第部集精版"
)
_FREQUENT_IN = {
    "zh-Hans": _SHARED_HAN + "爱梦风云时间这个们来说为没会还过对里见开关让给听无万长远离别恋"
    "泪欢乐国华张陈刘杨东门问难忆记从头后当样边点阳灯声语话请谁吗经现发学丽轻归乡飘热烟选",
    "zh-Hant": _SHARED_HAN + "愛夢風雲時間這個們來說為沒會還過對裡見開關讓給聽無萬長遠離別戀"
    "淚歡樂國華張陳劉楊東門問難憶記從頭後當樣邊點陽燈聲語話請誰嗎經現發學麗輕歸鄉飄熱選麼飛紅藍傷著與",
    "ja": "一二三人大小中上下天日月星光明春夏秋冬花山水海雨雪白黒青赤金心生年今夜世界地子女手目"
    "言名音歌曲美好愛夢風空時間君僕私恋涙桜東京見行来会思出未少女物語本田川村井藤野木原島松崎"
    "美香太郎真新神坂米津高橋宮佐谷石戦旅道色声想者楽気何前後彼街朝虹翼永遠約束最初",
    "ko": "이다는의에사랑지가하고나그리을를은아기어한서로도내너시자해게라만수대요마정일니인보"
    "스주오우여무바상소날면있없것네제들비미모안러람난야죠음말래까신유김박진영성연현전운거눈물"
    "별밤꿈처럼할때속길행복노름세동화장구부원경조희선민호은혜집와과드트슬픈추억남않",
}
#: For each language: its standard, the bytes of its common characters there, and their cost.
_COMMON = {
    "zh-Hans": ("gb2312", b"\xb0\xa1", b"\xd7\xfe", 9.1),
    "zh-Hant": ("big5", b"\xa4\x40", b"\xc6\x7e", 9.4),
    "ja": ("shift_jis", b"\x88\x9f", b"\x98\x72", 8.8),
    "ko": ("euc_kr", b"\xb0\xa1", b"\xc8\xfe", 8.9),
}
LANGUAGES = {
    **dict.fromkeys(["gbk", "gb2312", "gb18030"], "zh-Hans"),
    **dict.fromkeys(["cp950", "big5", "big5hkscs"], "zh-Hant"),
    **dict.fromkeys(["cp932", "shift_jis", "shift_jis_2004", "euc_jp", "euc_jis_2004"], "ja"),
    **dict.fromkeys(["cp949", "euc_kr", "johab"], "ko"),
}
_INSIDE = re.compile(r"[A-Za-z][^\x00-\x7f][a-z]")
# It is slow to compile, so that waits for its first use.
_BESIDE = r"[a-z](?=[\u4e00-\uffef])|[\u4e00-\uffef](?=[a-z])"


def cost(text: str, language: str) -> float:
    total = sum(_character(char, language) for char in text if char > "\x7f")
    total += _IN_LATIN_WORD * len(_INSIDE.findall(text))
    return total + _BESIDE_LATIN * len(re.findall(_BESIDE, text))


@lru_cache(8192)
def _character(char: str, language: str) -> float:
    """The cost of one character, by how common it is in the language."""
    if char in _frequent(language):
        return _FREQUENT - (language == "ko")
    if "ぁ" <= char <= "ヶ" or char == "ー":
        return _KANA if language == "ja" else _MARK + 3
    if (
        char in "ⅠⅡⅢⅣⅤ、。，・·々「」『』《》【】〜～！？（）：…‘’“”―—☆★♪×\u3000"
        or "０" <= char <= "ｚ"
    ):
        return _MARK + (language != "ja")
    if "ｦ" <= char <= "ﾟ":
        return _MARK  # Half-width kana take one byte, so this is dear.
    standard, first, last, price = _COMMON[language]
    if first <= (data := char.encode(standard, "ignore")) <= last and len(data) == 2:
        return price
    if language == "zh-Hans" and char in _frequent("zh-Hant"):
        return price
    return _RARE if data or "一" <= char <= "鿿" else _UNKNOWN


@cache
def _frequent(language: str) -> frozenset[str]:
    return frozenset(_FREQUENT_IN[language])
