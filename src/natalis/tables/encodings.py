"""From bytes to text. A few names are too little for a statistical detector, so only two code pages are guessed."""

from __future__ import annotations

import re
from contextlib import suppress

from natalis.tables.description import Reference, hint
from natalis.tables.marks import marked_encoding

_PAGES = ("gbk", "cp932", "euc-jp", "big5", "cp949", "cp1251", "cp1250", "cp1252", "cp1254", "cp1257", "cp1253")
_RARER_PAGES = ("cp1256", "cp1255", "cp874", "koi8-r", "cp850", "mac-roman")
# The syllables of Korean place names and statistics. Chinese or Japanese read as CP949 hits one in six.
_KOREAN = set(
    "가각간갈감값강개객거건검게격결경계고곡곤공과관광괴교구국군권귀규균그극근금급기길김나낙난남내년노녹논농누는능니"
    "다단달담답당대더덕데도독동두득들등라락란람랑래량러력련렬령례로록론료룡루류률르른를름릉리린림립마만망매맥면명모"
    "목무문물미민밀바박반발방배백번범법벽변별병보복본봉부북분불비빈사산삼상새생서석선설섬성세센소속손송수숙순술스습"
    "승시식신실심아악안암압액야약양어억언업없에여역연열염영예오옥온옹와완왕외요용우운울원월위유육율으은을음읍응의이"
    "익인일임입있자작잔잠장재저적전절점접정제조족존종좌주죽준중즈증지직진질집차착참창채처척천철첨청체초촌총최추축춘"
    "출충취측층치칠침코타탄탈태택터토통투트특파판팔패퍼편평폐포표품풍프피필하학한할함합항해행향허현협형혜호혼홀홍화"
    "확환활황회횡효후휴흥희"
)
# Signs that no western word holds, and capitals in the middle of one.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}|\ufffd|[a-z][À-ÖØ-ÞŠŒŽŸ]|[¡¿][a-z]|[a-zA-Z][¡¿]|[ƒŸˆ˜¤¦¨¬¯¸]"
    r"|(?![£€](?:m|k|bn)\b)[¢£¥€©®±µ¶¹²³¼½¾÷†‡‰‹›]\w*[^\W\d]|[^\W\d][‚„…†‡•™”“»«][^\W\d]|[^\W\d][¼½¾‚„]"
)


def decode(reference: Reference, raw: bytes) -> tuple[str, str, str]:
    """The text, its encoding, and any doubt about that."""
    encoding = marked_encoding(raw) or reference.encoding or "utf-8"
    try:
        return raw.decode(encoding), encoding, ""
    except LookupError:
        remedy = 'Give one such as "cp949" or "cp1252"'
        raise reference.refusal(None, f"the encoding {encoding!r} is not known", remedy) from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
    damaged = raw.decode(errors="replace")
    # A file that is UTF-8 but for a stray byte must not be taken for another code page.
    partly_utf8 = len(re.findall(r"[^\x00-\x7f\ufffd]", damaged)) >= damaged.count("\ufffd")
    if encoding == "utf-8" and not partly_utf8 and (guess := _korean(raw) or _western(raw)):
        page, sure = guess
        text = raw.decode(page)
        doubt = f"the encoding is in doubt: as {page} it has {_sample(text)!r}. If that is right, say so with "
        return text, page, "" if sure else doubt + hint({"encoding": page})
    samples: dict[str, str] = {}
    for page in () if marked_encoding(raw) else (*_PAGES, *_RARER_PAGES):
        with suppress(UnicodeError):
            samples.setdefault(_sample(raw.decode(page)), page)
    wordlike = {sample: page for sample, page in samples.items() if not re.search(r"[^\w -~’–]|[²³¹¼-¾ｦ-ﾟ]", sample)}
    samples = wordlike or dict(list(samples.items())[:6])
    choices = "; ".join(f"{{}} gives {sample!r}" for sample in samples)
    raise reference.refusal(
        line,
        "the encoding is not known" if encoding == "utf-8" else f"the text is not {encoding}",
        "Retype that row, or save the file as UTF-8" + (f", or name the encoding: {choices}" if choices else ""),
        *({"encoding": page} for page in samples.values()),
    )


def _korean(raw: bytes) -> tuple[str, bool] | None:
    letters = {letter for letter in raw.decode("cp949", errors="replace") if not letter.isascii()}
    words = {letter for letter in letters if letter.isalpha()}
    share = len(words & _KOREAN) / max(len(words), 1)
    # So many Chinese characters would not all fall among the syllables that EUC-KR has codes for.
    syllables = len(words) >= 15 and all("가" <= each <= "힣" and len(each.encode("euc-kr")) == 2 for each in words)
    if "\ufffd" in letters or (share < 0.6 and not syllables):
        return None
    return "cp949", share >= 0.8 and len(words) >= 5


def _western(raw: bytes) -> tuple[str, bool] | None:
    text = raw.decode("cp1252", errors="replace")
    if _NOT_WESTERN.search(text):
        return None
    letters = "".join({letter for letter in text if letter.isalpha()})
    relatives = (letters.encode("cp1252").decode(page, errors="replace") for page in ("cp1250", "cp1254"))
    alone = re.search(r"(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])", text)  # may be one letter of two bytes
    return "cp1252", all(other == letters for other in relatives) and not alone


def _sample(text: str) -> str:
    words = (word for word in re.findall(r"[^\t\r\n ,;|\"]+", text) if not word.isascii())
    return " ".join(list(dict.fromkeys(words))[:3])[:30]
