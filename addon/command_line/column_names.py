"""What the names in a point file's header mean."""

import re
import unicodedata
from collections.abc import Sequence

_UNIT = re.compile(r"\s*[(\[](?![012xyz][)\]]).*|[_ /](m|mm|cm|km|ft|deg|dd)$|^[/#%!]+")
_ORDINAL = re.compile(r"(v|var|c|col|column|field|unnamed)?[ _:]*(\d*)")
# Before or after an axis, as in POINT_X, PosX, x-coordinate and Points:0.
_POSITION = re.compile(
    r"(|p|pt|points?|pos|position|[ck]o?ord[a-z]*|loc|location|utm|world|global|local|map|grid"
    r"|vertex|node|centroid|cent(er|re)|translat(e|ion)|axis|values?|wert|wkt)"
)
_WORDS = (
    r"e|east|eastings?|rechts(wert)?|ost(wert)?|est|este|leste",
    r"n|north|northings?|hoch(wert)?|nord(wert)?|norte",
    r"h|height|ele|elev|elevation|alt|altitude|hoe?he|cota|altura|quota|hoogte|rl",
)
_DEGREES = (r"lon|long|lng|longitude?|lange(ngrad)?", r"lat|latitude?|breite(ngrad)?")
# Words that turn a name into that of another quantity, as in "Sd Height" and "Antenna height".
_OTHER = re.compile(
    r"sd|std|stdev|sigma|rms|err|error|accuracy|delta|d|antenna|ant|rod|target|instrument|base"
    r"|vel|velocity|speed|offset"
)
DEPTH = re.compile(r"depth|sounding|tiefe|profondeur")
LABEL = re.compile(r"(.*[ _])?(id|fid|oid|objectid|no|nr|number|index|code|class|classification)")
NO_HEIGHT = re.compile(rf"{LABEL.pattern}|t|time|frame|radius|tilt|weight|r|g|b|red|green|blue")


def plain(name: str) -> str:
    """In small letters, without accents or a unit."""
    letters = unicodedata.normalize("NFKD", name.lower())
    return _UNIT.sub("", "".join(c for c in letters if not unicodedata.combining(c))).strip()


def are_ordinal(names: Sequence[str]) -> bool:
    """Whether the names only count the columns, as V1, V2, V3 do."""
    return all(_ORDINAL.fullmatch(plain(name)) for name in names)


def plane(names: Sequence[str]) -> tuple[list[int], list[int]] | None:
    """The columns that may be x, and those that may be y, by the surest kind of name."""
    words = [plain(name) for name in names]
    for xs, ys in (
        *zip(_by_letter(words, 0), _by_letter(words, 1), strict=True),
        [_by_word(words, pattern) for pattern in _WORDS[:2]],
        [_by_word(words, pattern) for pattern in _DEGREES],
    ):
        if xs and ys:
            return xs, ys
    return None


def heights(names: Sequence[str]) -> list[int]:
    """The columns that may be z, by the surest kind of name."""
    words = [plain(name) for name in names]
    kinds = (*_by_letter(words, 2), _by_word(words, _WORDS[2]), _by_word(words, DEPTH.pattern))
    return next((columns for columns in kinds if columns), [])


def is_degrees(name: str) -> bool:
    return any(_by_word([plain(name)], pattern) for pattern in _DEGREES)


def colours(names: Sequence[str]) -> list[int]:
    """The columns of red, green and blue, and of alpha if there is one."""
    words = [re.sub(r"^(colou?r|diffuse)[ _.:]*", "", plain(name)) for name in names]
    for spelling in ("r g b a", "red green blue alpha", "rf gf bf af", "rgb:0 rgb:1 rgb:2"):
        if set(spelling.split()[:3]) <= set(words):
            return [words.index(word) for word in spelling.split() if word in words]
    return []


def _by_letter(words: Sequence[str], axis: int) -> tuple[list[int], list[int]]:
    """The columns that have just the axis's letter, and those that add a word for a position."""
    letter, stem = "xyz"[axis], _POSITION.pattern
    joined = re.compile(rf"{stem}{letter}|{letter}{stem}|(points|position|coordinates){axis}")
    return (
        [index for index, word in enumerate(words) if word == letter],
        [index for index, word in enumerate(words) if joined.fullmatch(re.sub(r"\W|_", "", word))],
    )


def _by_word(words: Sequence[str], pattern: str) -> list[int]:
    """The columns with such a name, or else with such a word in their name."""

    def has_it(name: str) -> bool:
        parts = re.findall(r"[a-z]+", name.replace("decimall", "l"))
        meant = any(len(part) > 2 and re.fullmatch(pattern, part) for part in parts)
        return meant and not any(map(_OTHER.fullmatch, parts))

    whole = [index for index, word in enumerate(words) if re.fullmatch(pattern, word)]
    return whole or [index for index, word in enumerate(words) if has_it(word)]
