"""What the flags ask to keep of a graph."""

from __future__ import annotations

from typing import NamedTuple

from epitheory.errors import InputError


class Kept(NamedTuple):
    """The flags ``--directed``, ``--weighted`` and ``--keep-isolated``, under their keywords in Python."""

    directed: bool = False
    weighted: bool = False
    keep_isolated: bool = False

    def require_graph(self, graph: str | None) -> None:
        """Refuse the flags where no graph is given."""
        if graph is None and any(self):
            raise InputError("--directed, --weighted and --keep-isolated apply to --graph")

    def in_spec(self, spec: str) -> str:
        """Return a generator's spec with ``directed=true`` and so on as its last arguments."""
        from epitheory.notation.specs import parse_call

        call, flags = parse_call(spec), {name: "true" for name, on in self._asdict().items() if on}
        if call is None or not flags:
            return spec
        keywords = (f"{key}={value}" for key, value in {**call.keywords, **flags}.items())
        return f"{call.name}({', '.join([*call.arguments, *keywords])})"
