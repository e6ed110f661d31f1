"""Cut a typed claim into statements and sides, and respell what people write for the parser."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

from epitheory.errors import InputError
from epitheory.notation import split, symbols
from epitheory.notation.latex import GREEK, from_latex, is_latex
from epitheory.notation.tokens import normalise, shorten, tokenise

NAME = re.compile(r"(?<![A-Za-z0-9_.])(?:[0-9.]+(?:[eE][+-]?[0-9]+)?)?(?P<name>[A-Za-z]\w*'*)?", re.ASCII)

SIGNS = ("=", "!=", "<", "<=", ">", ">=")

_JOINT = "\x01"  # between two names that were typed without a space
_RELATION = re.compile(r"<=|>=|==|!=|≤|≥|≠|≡|[=<>＝]")
_SPELLINGS = {"==": "=", "≡": "=", "＝": "=", "≤": "<=", "≥": ">=", "≠": "!="}
_MEAN = re.compile(r"<(?!=)([^<>=,;]*?(?<![A-Za-z])k(?![A-Za-z_0-9])[^<>=,;]*)>")
_CLAUSE = re.compile(r"\b(?:for all|for|if|when|where|assuming|given|with)\b")
_KEPT_WHOLE = frozenset({"kc", "kp", "kmin", "kmax", "inf", "oo", "pi", "EulerGamma"})
_WORD = r"[A-Za-z]\w*"


@dataclass(frozen=True)
class Typed:
    """One statement: its `sides`, respelt, with the `signs` between them."""

    sides: tuple[str, ...]
    signs: tuple[str, ...]


def _means(text: str) -> str:
    """Give means brackets that cannot be taken for signs, the inner ones first."""
    for _ in range(2):
        text = _MEAN.sub(r"⟨\1⟩", text)
    return text


def _closing(text: str, start: int) -> int:
    """Return the place of the bracket that closes the one at `start`."""
    end, depth = start, 0
    while end < len(text) and (depth := depth + (text[end] in "([{") - (text[end] in ")]}")):
        end += 1
    return end


def _condition(text: str) -> str:
    """Return the condition of a case as a product of holds(left, the sign's number, right)."""
    text = text.strip()
    if text in ("True", "otherwise", "else"):
        return "1"
    if len(parts := split(re.sub(r"\band\b", "&", text), "&,")) > 1:
        return "*".join(map(_condition, parts))
    if text.startswith("(") and _closing(text, 0) == len(text) - 1:
        return _condition(text[1:-1])
    sides, signs = _cut(_means(text))
    if not signs:
        raise InputError(f"the case {shorten(text)} is not a condition such as 'x > 1'")
    chain = zip(sides, signs, sides[1:], strict=False)
    return "*".join(f"holds({left}, {SIGNS.index(sign)}, {right})" for left, sign, right in chain)


def _from_code(text: str) -> str:
    """Respell what sympy prints and Python programs write: Eq, Rational, Piecewise and np.exp."""
    text = re.sub(r"\b(?:np|numpy|math|sp|sympy|mpmath)\.(?=[A-Za-z])", "", text)
    while calls := list(re.finditer(r"\b(Eq|Ne|Rational|Piecewise)\(", text)):
        name, start = calls[-1][1], calls[-1].end()
        end = _closing(text, start - 1)
        parts = split(text[start:end])
        pairs = [split(part[1:-1]) for part in parts] if name == "Piecewise" else [parts]
        if end == len(text) or any(len(pair) != 2 for pair in pairs):
            example = "Piecewise((x, x > 0), (0, True))" if name == "Piecewise" else f"{name}(a, b)"
            raise InputError(f"write {name} as in {example}")
        if name == "Piecewise":
            new = "cases(" + ", ".join(f"{value}, {_condition(when)}" for value, when in pairs) + ")"
        else:
            new = {"Eq": "{} = {}", "Ne": "{} != {}", "Rational": "(({})/({}))"}[name].format(*parts)
        text = text[: calls[-1].start()] + new + text[end + 1 :]
    return text


def statements(text: str) -> tuple[list[str], list[str]]:
    """Return the statements of a text, and those of a closing clause such as ``for x > 1``."""
    normalise(text)  # refuses text that is too long
    plain = from_latex(text) if is_latex(text) else text
    if re.search("[≈~≃∼∝]", plain):
        raise InputError("an approximation is neither true nor false; state it as a limit(...) or a bound")
    plain = _from_code(plain)
    if word := re.search(r"\b(?:or|not|implies|iff|then|else|otherwise)\b|[∨⇒⇔⟹]|=>(?!=)", plain):
        raise InputError(
            f"cannot judge '{word[0]}'; verify each case by itself, with its condition as an assumption"
        )
    plain = _means(re.sub(r"\band\b|&+", ";", plain).replace("∀", " for all "))
    main, *clauses = _CLAUSE.split(plain)
    found = [
        [part for part in split(piece.strip(" ."), ";,\n") if part] for piece in (main, ";".join(clauses))
    ]
    return found[0], found[1]


def typed(statement: str) -> Typed:
    """Cut a statement at the relation signs outside its brackets."""
    sides, signs = _cut(statement)
    return Typed(tuple(map(_respelt, sides)), tuple(signs))


def _cut(statement: str) -> tuple[list[str], list[str]]:
    sides, signs, start = [], [], 0
    for match in _RELATION.finditer(statement):
        before = statement[: match.start()]
        if sum(map(before.count, "([{")) <= sum(map(before.count, ")]}")):
            sides.append(statement[start : match.start()])
            signs.append(_SPELLINGS.get(match[0], match[0]))
            start = match.end()
    sides.append(statement[start:])
    if not all(side.strip() for side in sides):
        raise InputError(f"a side is empty in {shorten(statement)}")
    return sides, signs


def plain_name(name: str) -> str:
    """Return the one spelling of names such as ``i_0``, ``k_min`` and ``r_infty``."""
    name = re.sub(r"^([A-Za-z]+)_(\d+)$", r"\1\2", name)
    name = re.sub(r"^(\w+)_(?:infty|infinity|oo)$|^([A-Za-z])(?:inf|infty)$", r"\1\2_inf", name)
    name = re.sub(r"^([A-Za-z])_?peak$|^([iI])max$", r"\1\2_max", name)
    return {
        "k_min": "kmin",
        "k_max": "kmax",
        "k_c": "kc",
        "k'": "kp",
        "lamda": "lambda",
        "infinity": "inf",
    }.get(name, name)


def _respelt(side: str) -> str:
    side = re.sub(r"(?<=[^\W_])_?\{?∞\}?", "_inf", side).replace("∞", " inf ")
    side = re.sub(r"(?<=\w)\^?\*\s*$|(?<=\w)\^\*", "_star", side)
    side = re.sub(r"(?<![\w.])([^\W\d]\w*)\*(?=\s*[+/^)\]]|\s+[*]|\s+[-−]\s)", r"\1_star", side)  # s* + i*
    text, before = "", None
    for token in tokenise(side)[:-1]:
        joined = token.kind == "name" and before == "name" and not token.spaced
        text += (_JOINT if joined else " " * token.spaced) + (
            plain_name(token.text) if token.kind == "name" else token.text.replace("**", "^")
        )
        before = token.kind
    d = rf"d[ {_JOINT}]?"
    text = re.sub(rf"\b({_WORD})'(?:\(t\))?", r"diff(\1, t)", text.strip())
    text = re.sub(rf"\b{d}({_WORD})(\(t\))? ?/ ?{d}([a-z])\b", r"diff(\1, \3)", text)
    for call in reversed(list(re.finditer(r"\bd(?=\()", text))):  # d(e + i)/dt
        end = _closing(text, call.end()) + 1
        if below := re.match(rf" ?/ ?d{_JOINT}?([a-z])\b", text[end:]):
            text = (
                f"{text[: call.start()]}diff({text[call.end() : end]}, {below[1]}){text[end + below.end() :]}"
            )
    if re.search(r"\bd/d[a-z] [\w.]", text):
        raise InputError(f"put what is differentiated in brackets, as in d/dt(f), in {shorten(shown(text))}")
    text = re.sub(r"\b(sinh?|cosh?|tanh?)(\^\(\d\)|\^\d) ?([A-Za-z]\w*)(?= ?(?:[-+)]|$))", r"\1\2(\3)", text)
    text = _around(text, rf"\b{d}?/{d}([a-z]) ?(?=[(\[])", r"diff({}, \1)")
    text = _around(text, r"\b(sinh?|cosh?|tanh?|log|ln)\^\(?(\d+)\)?(?=\()", r"\1{}^\2")
    text = re.sub(r"\b(ln|log|exp|sqrt|sin|cos|tan) ([\w.]+)(?= ?(?:[-+)]|$))", r"\1(\2)", text)
    return re.sub(r"\bW0?(?=\()", "LambertW", text)


def _around(text: str, pattern: str, template: str) -> str:
    """Replace each match, and the bracket after it, by a template in which {} is that bracket."""
    while match := re.search(pattern, text):
        end = _closing(text, match.end())
        text = (
            text[: match.start()]
            + match.expand(template).format(text[match.end() : end + 1])
            + text[end + 1 :]
        )
    return text


def names(text: str) -> list[tuple[str, bool]]:
    """Return each name in respelt text, and whether a bracket follows it at once."""
    found = (match for match in NAME.finditer(text) if match["name"])
    return [(match["name"], text[match.end() : match.end() + 1] in ("(", "[", "{")) for match in found]


def without_arguments(text: str, varying: Collection[str]) -> str:
    """Write ``i(t)``, ``i(0)`` and ``i(inf)`` as ``i``, ``i0`` and ``i_inf`` for the names that vary."""

    def replace(match: re.Match[str]) -> str:
        name, argument = match[1], match[2]
        if name not in varying or (argument not in ("t", "0", "inf", "oo") and match[0] != text):
            return match[0]
        if argument not in ("t", "0", "inf", "oo", *varying):
            raise InputError(
                f"{match[0]} is a value at one time; only {name}(0) and {name}(inf) can be judged"
            )
        # e is Euler's number, and R0 the reproduction number.
        start = "R_at_0" if name == "R" else f"{name}0"
        return {"0": start, "inf": f"{name}_inf", "oo": f"{name}_inf"}.get(
            argument, "e_now" if name == "e" else name
        )

    text = re.sub(rf"(?<![A-Za-z_])({_WORD})\( ?([\w.]+) ?\)", replace, text)
    if "_star" in text:  # s* i*
        text = re.sub(rf"\b({_WORD})\* ", lambda m: f"{m[1]}_star " if m[1] in varying else m[0], text)
    # Beside a compartment E, only a power of e is one of Euler's number.
    return re.sub(r"(?<![\w.])e(?!\w| ?\^)", "e_now", text) if "e" in varying else text


def divisors(text: str) -> list[str]:
    """Return what finished text divides by or takes the logarithm of, which may cancel when it is parsed."""
    if re.search(r"\b(?:limit|sum|integrate|product|cases|mean)\(|⟨[^⟩]*/", text):
        return []  # a divisor inside these need not have a value everywhere
    found = []
    for match in re.finditer(rf"(?:/ ?[-+]?|(?=\b(?:ln|log)\())({_WORD})?([(\[{{])?", text):
        name, end = match[1] or "", _closing(text, match.end() - 1) + 1 if match[2] else match.end()
        bracket = text[match.end() - 1 : end] if match[2] else ""
        found.append(name + bracket if match[0].startswith("/") else bracket)
        found += [bracket] * (name in ("ln", "log"))
    for match in re.finditer(r"[(\[{]", text):
        end = _closing(text, match.start()) + 1
        if re.match(r" ?\^ ?[({]?-\d", text[end:]) and not text[: match.start()][-1:].isalnum():
            found.append(text[match.start() : end])
    found += re.findall(rf"\b({_WORD}) ?\^ ?[({{]?-\d", text)
    return [part for part in dict.fromkeys(found) if part]


def _pieces(name: str, known: Collection[str]) -> list[str] | None:
    if not name:
        return []
    for size in range(len(name), 0, -1):
        if plain_name(name[:size]) in known and (rest := _pieces(name[size:], known)) is not None:
            return [plain_name(name[:size]), *rest]
    return None


def products(present: Collection[str], others: Collection[str]) -> dict[str, list[str]]:
    """Return the names that are other names run together, as ``xy`` is beside x and y."""
    found = {}
    for name in present:
        if name not in {*GREEK, *_KEPT_WHOLE, *others, *symbols.FUNCTIONS} and 1 < len(name) < 20:
            twin = (
                name.isalpha()
                and len(name) <= 3
                and any(sorted(n) == sorted(name) for n in {*present} - {name})
            )
            known = {*present, *others, *GREEK, "exp", "sqrt", "e", *(name if twin else ())} - {name}
            pieces = _pieces(name, known)
            if pieces and any(piece in present or piece in others or twin for piece in pieces):
                found[name] = pieces
    return found


def finished(text: str, run_together: dict[str, list[str]]) -> str:
    """Return respelt text for the parser, with run-together names taken apart."""

    def apart(match: re.Match[str]) -> str:
        name = match["name"]
        return (
            match[0].removesuffix(name) + _JOINT.join(run_together[name])
            if name in run_together
            else match[0]
        )

    text = NAME.sub(apart, text)
    if re.search(rf"\^-?{_WORD}{_JOINT}|\be\^-?[0-9.]+(?![eE][+-]?[0-9])[A-Za-z]", text):
        raise InputError(
            f"an exponent such as e^bt can be read two ways; write e^(b*t), in {shorten(shown(text))}"
        )
    return re.sub(rf"({_WORD}){_JOINT}", r"(\1)", text)


def shown(text: str) -> str:
    """Return respelt text for a message."""
    return text.replace(_JOINT, " ")
