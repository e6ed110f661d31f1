"""Translate LaTeX into the plain text that the parser reads.

This only respells: fractions get brackets, letters side by side get a product sign, and commands lose their
backslash. Whether the result is a formula is for the parser to say.
"""

from __future__ import annotations

import re

from epitheory import limits
from epitheory.errors import InputError
from epitheory.notation import symbols
from epitheory.notation.tokens import normalise, shorten

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\s+|.", re.DOTALL)
_WRAPPERS = re.compile(
    r"\\(?:begin|end)\{(?:equation|align|aligned|gather|split|displaymath|math)\*?\}|\\(?:label|tag)\{[^{}]*\}"
    r"|\\(?:left|right)\.|(?<!\\)\\[\[\]()]|\$"
)
_IGNORED = frozenset(
    [
        r"\left",
        r"\right",
        r"\big",
        r"\Big",
        r"\bigg",
        r"\Bigg",
        r"\bigl",
        r"\bigr",
        r"\Bigl",
        r"\Bigr",
        r"\biggl",
        r"\biggr",
        r"\,",
        r"\;",
        r"\:",
        r"\!",
        r"\quad",
        r"\qquad",
        r"\displaystyle",
        r"\textstyle",
        r"\limits",
        r"\nonumber",
        r"\notag",
        r"~",
    ]
)
_SIGNS = {
    **dict.fromkeys((r"\cdot", r"\times", r"\ast"), "*"),
    **dict.fromkeys((r"\le", r"\leq", r"\leqslant"), "<="),
    **dict.fromkeys((r"\ge", r"\geq", r"\geqslant"), ">="),
    **dict.fromkeys((r"\ne", r"\neq"), "!="),
    **{r"\vert": "|", r"\forall": " for all "},
    **dict.fromkeys((r"\approx", r"\sim", r"\simeq", r"\propto"), "≈"),
    **{r"\div": "/", r"\lt": "<", r"\gt": ">", r"\equiv": "=", "\\\\": ";", r"\in": " in ", r"\prime": "'"},
    **dict.fromkeys((r"\to", r"\rightarrow"), "->"),
}
_BRACKETS = {
    "(": (")", ""),
    "[": ("]", ""),
    "{": ("}", ""),
    r"\{": (r"\}", ""),
    r"\langle": (r"\rangle", "mean"),
    r"\lfloor": (r"\rfloor", "floor"),
    r"\lceil": (r"\rceil", "ceil"),
    r"\lvert": (r"\rvert", "abs"),
    r"\cases": (r"\endcases", ""),
}
_FONTS = frozenset(
    {r"\text", r"\textrm", r"\textit", r"\operatorname", r"\boldsymbol", r"\bm"}
    | {rf"\math{face}" for face in ("rm", "it", "bf", "bb", "cal", "scr", "sf", "frak")}
)
_ACCENTS = {
    **dict.fromkeys((r"\bar", r"\overline"), "bar"),
    **dict.fromkeys((r"\hat", r"\widehat"), "hat"),
    **dict.fromkeys((r"\tilde", r"\widetilde"), "tilde"),
}
GREEK = {normalise(chr(code)) for code in (*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3B1, 0x3CA))}
_FUNCTIONS = {*symbols.FUNCTIONS, "arctan", "arcsin", "arccos", "cot", "sec", "csc", "coth", "sech"} - GREEK
_WORDS = (
    "for",
    "if",
    "when",
    "where",
    "and",
    "or",
    "otherwise",
    "else",
    "real",
    "integer",
    "positive",
    "negative",
)
_ENDS_TERM = ("+", "-", "=", "<", ">", ",", ";", "<=", ">=", "!=", "≈", "&")


def is_latex(text: str) -> bool:
    """Tell whether text is written in LaTeX."""
    return "\\" in text or "$" in text


def _split(tokens: list[str], separator: str) -> list[list[str]]:
    """Split tokens at a separator outside brackets."""
    parts: list[list[str]] = [[]]
    level, closers = 0, [closer for closer, _ in _BRACKETS.values()]
    for token in tokens:
        level += (token in _BRACKETS) - (token in closers)
        if level == 0 and token == separator:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


class _Translator:
    def __init__(self, tokens: list[str], source: str, depth: int = 0) -> None:
        if depth > limits.FORMULA_DEPTH:
            raise InputError(f"the formula is nested more than {limits.FORMULA_DEPTH} deep")
        self.tokens, self.source, self.depth = tokens, source, depth

    @property
    def next(self) -> str:
        return self.tokens[0] if self.tokens else ""

    def fail(self, problem: str) -> InputError:
        return InputError(f"{problem} in the LaTeX {shorten(self.source)}")

    def of(self, tokens: list[str]) -> str:
        if len(halves := _split(tokens, r"\over")) == 2:
            return f"(({self.of(halves[0])})/({self.of(halves[1])}))"
        return _Translator(tokens, self.source, self.depth + 1).run()

    def take(self, token: str) -> bool:
        return self.next == token and bool(self.tokens.pop(0))

    def inside(self, opening: str) -> list[str]:
        """Take the tokens up to the bracket that closes `opening`."""
        level = 1
        for place, token in enumerate(self.tokens):
            level += (token == opening) - (token == _BRACKETS[opening][0])
            if level == 0:
                found, self.tokens = self.tokens[:place], self.tokens[place + 1 :]
                return found
        raise self.fail(f"'{opening}' is not closed")

    def argument(self) -> list[str]:
        if not self.tokens:
            raise self.fail("an argument is missing at the end")
        token = self.tokens.pop(0)
        if token in _FONTS:
            return [token, "{", *self.argument(), "}"]
        return self.inside("{") if token == "{" else [token]

    def term(self, stop_at_function: bool = False) -> str:
        """Take what an operator such as a sum applies to: all up to the next sign outside brackets."""
        level, count = 0, 0
        closers = [closer for closer, _ in _BRACKETS.values()]
        for token in self.tokens:
            stops = _SIGNS.get(token, token) in _ENDS_TERM or (
                stop_at_function and (token[1:] in _FUNCTIONS or _SIGNS.get(token, token) in "*/")
            )
            if level == 0 and count and stops:
                break
            level += (token in _BRACKETS) - (token in closers)
            count += 1
        found, self.tokens = self.tokens[:count], self.tokens[count:]
        return self.of(found)

    def scripts(self) -> dict[str, list[str]]:
        found = {}
        while self.next in ("_", "^"):
            mark = self.tokens.pop(0)
            found[mark] = self.argument()
        return found

    def name(self, stem: str) -> str:
        scripts = self.scripts()
        if "_" in scripts:
            kept = (t.lstrip("\\") for t in scripts["_"] if t not in (*_FONTS, r"\rm", "{", "}", ",", "_"))
            stem += "_" + "".join(kept).replace("infty", "inf").replace("'", "p")
        if scripts.get("^") in (["*"], [r"\ast"], [r"\star"]):
            return stem + "_star"
        if scripts.get("^") == [r"\prime"] or self.take("'"):
            stem, scripts = stem + "'", {}
        if "".join(self.tokens[:3]) in ("(t)", "(0)", r"(\infty)", "(r)", "(s)") and "^" not in scripts:
            return f"{stem}({self.of(self.tokens[1:2])})" + self.drop(3)
        if "^" in scripts:
            return f"{stem}^({self.of(scripts['^'])})"
        if self.next == "(" and stem in ("W", "W_0", "Gamma", "zeta", "f", "g", "h", "P", "q"):
            return f"{stem}({self.of(self.inside(self.tokens.pop(0)))})"
        return stem

    def drop(self, count: int) -> str:
        del self.tokens[:count]
        return ""

    def function(self, name: str) -> str:
        scripts = self.scripts()
        if self.next in ("(", "[", "{", r"\{"):
            inner = self.inside(self.tokens.pop(0))
            body = self.of(inner[1:-1] if inner[:1] == ["("] and "," in inner and inner[-1] == ")" else inner)
        else:
            body = self.term(stop_at_function=True)
        if scripts.get("^") == ["-", "1"]:
            name, scripts = "a" + name, {}
        call = f"{name}({body}, {self.of(scripts['_'])})" if "_" in scripts else f"{name}({body})"
        return f"{call}^({self.of(scripts['^'])})" if "^" in scripts else call

    def fraction(self) -> str:
        top, bottom = self.argument(), self.argument()
        if top[:1] == bottom[:1] and top[:1] in (["d"], [r"\partial"]):
            variable = self.of(bottom[1:])
            operand = top[1:] or self.next not in ("", *_ENDS_TERM)
            if (
                operand
                and re.fullmatch(r"[A-Za-z]\w*", variable)
                and top[1:2] not in (["+"], ["-"], ["^"], ["_"])
            ):
                return f"diff({self.of(top[1:]) if top[1:] else self.term()}, {variable})"
            order = re.fullmatch(r"([A-Za-z]\w*)\^\((\d)\)", variable) if top[1:2] == ["^"] else None
            rest = _Translator(top[2:], self.source)
            if (
                order
                and rest.argument() == [order[2]]
                and (rest.tokens or self.next not in ("", *_ENDS_TERM))
            ):
                return f"diff({self.of(rest.tokens) if rest.tokens else self.term()}, {order[1]}, {order[2]})"
        return f"(({self.of(top)})/({self.of(bottom)}))"

    def operator(self, command: str) -> str:
        marks = self.scripts()
        for above in (["0", "^", "+"], ["0", "^", "{", "+", "}"]):  # a limit at 0 is from above anyway
            if marks.get("_", [])[-len(above) :] == above:
                del marks["_"][1 - len(above) :]
        scripts = {mark: self.of(tokens) for mark, tokens in marks.items()}
        below = re.split("->|=", scripts.get("_", ""))
        if command == r"\lim" and len(below) == 2:
            return f"limit({self.term()}, {below[0]}, {below[1]})"
        if command in (r"\sum", r"\prod") and len(below) == 2 and "^" in scripts:
            name = "sum" if command == r"\sum" else "product"
            return f"{name}({self.term()}, {below[0]}, {below[1]}, {scripts['^']})"
        if command == r"\int" and len(scripts) == 2:
            if self.next.endswith("frac") and self.tokens[1:3] + self.tokens[4:5] == ["{", "d", "}"]:
                variable = self.of(self.tokens[3:4])  # the dk of \frac{dk}{k}
                self.tokens[2:4] = ["1"]
                return f"integrate({self.term()}, {variable}, {scripts['_']}, {scripts['^']})"
            for end, token in enumerate(self.tokens[:-1]):
                before = self.tokens[:end]
                outside = sum(map(before.count, "([{")) == sum(map(before.count, ")]}"))
                if token == "d" and outside and self.tokens[end + 1].lstrip("\\").isalpha():
                    body, variable = self.of(before), self.of(self.tokens[end + 1 : end + 2])
                    self.drop(end + 2)
                    body = body or ("1" if self.next in ("", *_ENDS_TERM) else self.term())  # \int dt f
                    return f"integrate({body}, {variable}, {scripts['_']}, {scripts['^']})"
        raise self.fail(f"{command} needs its variable and its bounds")

    def cases(self) -> str:
        pairs = []
        for row in filter(None, _split(self.inside(r"\cases"), "\\\\")):
            if len(cells := _split(row, "&")) != 2:
                raise self.fail("each case needs a value, an & and a condition")
            value, condition = (self.of(cell).strip(" ,.;") for cell in cells)
            condition = re.sub(r"^(?:if|for|when)\b", "", condition).replace(",", " and ")
            pairs.append(f"({value}, {condition})")
        return f"Piecewise({', '.join(pairs)})"

    def operand(self, token: str) -> str | None:
        word = token.lstrip("\\")
        if token == r"\cases":
            return self.cases()
        if token == r"\boxed":  # a box may hold a whole equation, which must stay outside brackets
            inner = self.of(self.argument())
            return inner if re.search("[=<>]", inner) else f"({inner})"
        if token in _ACCENTS:
            if not re.fullmatch(r"[A-Za-z]\w*", inner := self.of(self.argument())):
                raise self.fail(f"{token} is read only over a name")
            return self.name(f"{inner}_{_ACCENTS[token]}")
        if token in _BRACKETS:
            return f"{_BRACKETS[token][1]}({self.of(self.inside(token))})"
        if token.isdigit() or (token == "." and self.next.isdigit()):
            while self.next.isdigit() or (self.next == "." and "".join(self.tokens[1:2]).isdigit()):
                token += self.tokens.pop(0)
            return token
        if token in (r"\frac", r"\dfrac", r"\tfrac", r"\cfrac"):
            return self.fraction()
        if token == r"\binom":
            return f"binomial({self.of(self.argument())}, {self.of(self.argument())})"
        if token == r"\sqrt":
            order = self.of(self.inside("[")) if self.take("[") else "2"
            return f"(({self.of(self.argument())})^(1/({order})))"
        if token in (r"\dot", r"\ddot"):
            inner = self.of(self.argument())
            return f"diff({self.name(inner)}, t, {word.count('d')})"
        if token in (r"\lim", r"\sum", r"\prod", r"\int"):
            return self.operator(token)
        if token in _FONTS:
            word = "".join(self.argument()).replace("\\", "")
        if word in _FUNCTIONS and word != token:
            return self.function(word)
        if word.removeprefix("var") in GREEK or token in _FONTS or (len(token) == 1 and token.isalpha()):
            return self.name(word.removeprefix("var"))
        return {r"\infty": "inf", r"\ell": "l"}.get(token)

    def run(self) -> str:
        out, after_operand, in_bars = "", False, False
        while self.tokens:
            token = self.tokens.pop(0)
            if token == "&":
                continue
            if token == "^":
                out += f"^({self.of(self.argument())})"
            elif token[1:] in _WORDS and token[0] == "\\":
                out, after_operand = f"{out} {token[1:]} ", False
            elif (operand := self.operand(token)) is not None:
                # After a slash the product is left unspaced, so that the parser refuses a/bc.
                slashed = re.search(r"/[^-+*/=<>,;]*$", re.sub(r"\(.*\)", "()", out))
                out += (f"({operand})" if slashed else f"*{operand}") if after_operand else operand
                after_operand = True
            elif token.startswith("\\") and token not in _SIGNS:
                raise self.fail(f"cannot read {token}")
            elif (sign := _SIGNS.get(token, token)) == "|":
                out += ")" if in_bars else "*" * after_operand + "abs("
                in_bars, after_operand = not in_bars, in_bars
            else:
                out, after_operand = out + sign, sign == "!"
        return out


def from_latex(text: str) -> str:
    r"""Return LaTeX as plain text. Letters side by side are a product, as in print.

    Examples
    --------
    >>> from_latex(r"\frac{\beta SI}{N}")
    '((beta*S*I)/(N))'
    """
    normalise(text)  # refuses text that is too long
    plain = _WRAPPERS.sub(" ", text)
    plain = re.sub(r"\\begin\{d?cases\}", r"\\cases ", re.sub(r"\\end\{d?cases\}", r"\\endcases ", plain))
    plain = re.sub(r"\\left\s*\|", r"\\lvert ", re.sub(r"\\right\s*\|", r"\\rvert ", plain))
    plain = re.sub(r"\\left\s*<", r"\\langle ", re.sub(r"\\right\s*>", r"\\rangle ", plain))
    plain = re.sub(r"\\\\[\s&]*(?=[=<>]|\\[lg]eq?\b)", " ", plain)  # a chain goes on in the next line
    plain = re.sub(r"\\(?:mathrm|text|operatorname)\s*\{([de])\}", r" \1", plain)
    plain = re.sub(rf"\\text(?:rm)?\s*\{{\s*({'|'.join(_WORDS)})\s*\}}", r"\\\1 ", plain)
    plain = re.sub(r"<\s*(k(?:\^\{?\d\}?)?)\s*>", r"\\langle \1\\rangle ", plain)
    plain = re.sub(r"(?<![\w.^])([0-9.]*[0-9])[eE]([+-]?[0-9]+)", r"{\1\\cdot 10^{\2}}", plain)
    # A function typed without its backslash is not a product of letters.
    plain = re.sub(r"(?<![\\A-Za-z{])(exp|ln|log|sqrt|sin|cos|tan|tanh)(?=\s*(?:\(|\\left))", r"\\\1", plain)
    plain = re.sub(r"\\sqrt(?=\s*(?:\(|\\left))", r"\\operatorname{sqrt}", plain)
    tokens = [t for t in _TOKEN.findall(plain) if t.strip("\\ \n\t") or t == "\\\\"]
    return _Translator([t for t in tokens if t not in _IGNORED], text).run().strip(" .,;")
