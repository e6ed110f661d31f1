"""Turn typed or pasted text into tokens."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from epitheory import limits
from epitheory.errors import InputError

_SIGNS = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑", "-"),
        **dict.fromkeys("×·⋅∙∗", "*"),
        **dict.fromkeys("÷⁄∕", "/"),
        **dict.fromkeys("′’‘ʹ´", "'"),
        **dict.fromkeys("〈〈", "⟨"),
        **dict.fromkeys("〉〉", "⟩"),
        **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff", ""),
        "\u2062": "*",  # the invisible product sign of typeset pages
        **dict.fromkeys("≤⩽", "<="),
        **dict.fromkeys("≥⩾", ">="),
        "≠": "!=",
        "→": "->",
        "ˆ": "^",
    }
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵏⁿᵗᵃᵝᵞ˙·⋅ᐧ", "0123456789+-()kntaβγ....")
_RAISED = re.compile("(?:[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵏⁿᵗᵃᵝᵞ]|(?<=[⁰¹²³⁴⁵⁶⁷⁸⁹])[.˙·⋅ᐧ](?=[⁰¹²³⁴⁵⁶⁷⁸⁹]))+")
_GREEK = re.compile("([Α-Ωα-ω])((?:_?[0-9]+|_[A-Za-z0-9]+)?)")
_TOKEN = re.compile(
    r"(?P<space>\s+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z][A-Za-z0-9_]*'*)"
    r"|(?P<sign>\*\*|<=|>=|==|!=|[-+*/^()\[\]{},|<>!%√⟨⟩])"
    r"|(?P<joint>\x00)"
)
_ALIASES = {"k'": "kp", "k_c": "kc", "lamda": "lambda"}


class Token(NamedTuple):
    """One word of a formula."""

    kind: str  # "number", "name", "sign" or "end"
    text: str
    spaced: bool  # whether white space comes before it


def _spell(match: re.Match[str], joint: str) -> str:
    letter, suffix = match.groups()
    name = unicodedata.name(letter, "?").split()[-1].lower().replace("lamda", "lambda")
    return joint + (name.capitalize() if letter.isupper() else name) + suffix + joint


def normalise(text: str, joint: str = "") -> str:
    """Rewrite the characters of a pasted formula in plain text.

    `joint` is put round each spelt-out Greek letter, so that ``βk`` does not become one name.
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"the formula has {len(text)} characters; the limit is {limits.FORMULA_LENGTH}")
    text = _RAISED.sub(lambda m: f"^({m[0].translate(_SUPERSCRIPTS)})", text)
    text = re.sub("δₖₖ(?=[′'’])", "δ_kk", text)
    # A vulgar fraction such as ½ needs its brackets before it is decomposed, and 1½ is a sum.
    text = re.sub(r"(?<![\w.])([0-9]+)([¼-¾⅐-⅞])", r"(\1+\2)", text)
    text = re.sub("[¼-¾⅐-⅞]", lambda m: f"({m[0]})", text.replace("\x00", "\ufffd").translate(_SIGNS))
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return _GREEK.sub(lambda m: _spell(m, joint), text)


def tokenise(text: str) -> list[Token]:
    """Split a formula into tokens, the last of kind ``end``."""
    plain = normalise(text, joint="\x00")
    plain = plain.replace("\u2063", "\x00")  # an invisible separator
    plain = re.sub(r"_\{([A-Za-z0-9]+)\}", r"_\1", plain)
    tokens: list[Token] = []
    position, spaced = 0, False
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if match is None:
            raise InputError(f"cannot read {plain[position]!r} in the formula {shorten(text)}")
        position = match.end()
        if match.lastgroup == "space":
            spaced = True
        elif match.lastgroup != "joint":
            tokens.append(Token(str(match.lastgroup), _ALIASES.get(match[0], match[0]), spaced))
            spaced = False
    return [*tokens, Token("end", "", spaced)]


def degree_notation(text: str) -> str:
    """Respell what papers write for degrees: ``δ_{kk'}``, ``q_k``, ``kP(k)`` and ``kk'``."""
    prime, delta = "['′’]", "(?:δ|𝛿|(?<![A-Za-z])delta)"
    degree = f"k(?:{prime}|p)?"
    text = re.sub(f"δₖₖ{prime}|{delta}_kk{prime}", " delta(k, kp)", text)
    text = re.sub(rf"{delta}_\{{\s*({degree})[\s,]*({degree}|[0-9]+)\s*\}}", r" delta(\1, \2)", text)
    text = re.sub(rf"(?<![A-Za-z_])(k?[Pq])(?:_\{{({degree})\}}|_({degree})(?!\w))", r"\1(\2\3)", text)
    return re.sub(rf"(?<![A-Za-z_])(kp?)(?=[Pq]\(|k{prime})", "\\1\u2063", text)


def shorten(text: str) -> str:
    """Quote text for a one-line message."""
    text = " ".join(text.split())
    return f"'{text}'" if len(text) <= 70 else f"'{text[:67]}...'"
