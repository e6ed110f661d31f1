"""Write the pages that come from the code: ``python docs/generate.py``."""

import dataclasses
import html
import inspect
import itertools
import re
import textwrap
import types
from pathlib import Path

import epitheory as et
from epitheory.spectral.proofs.prover import every_theorem
from epitheory.studies.check import proof_text
from epitheory.symbolic.derive.run import FIXED

HEADER = "# {}\n\nGenerated from the code by `python docs/generate.py`.\n"


def prose(item):
    """Return a numpydoc docstring as Markdown, without its examples."""
    parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(item) or "", flags=re.MULTILINE)
    blocks = [parts[0].strip()]
    for title, body in zip(parts[1::2], parts[2::2], strict=True):
        if title != "Examples":
            entries = re.findall(r"^(\S.*)\n((?:    .*\n?)+)", body, flags=re.MULTILINE)
            blocks.append("\n".join(f"- `{name}`: {' '.join(text.split())}" for name, text in entries))
    return re.sub(r"<(k[^<>]*|ρ²?)>", r"⟨\1⟩", "\n\n".join(blocks).replace("``", "`"))


def signature(name, item):
    found = inspect.signature(item)
    shown = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    text = re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(shown)))
    return textwrap.fill(name + text, 100, subsequent_indent="    ")


def members(kind):
    """List the public properties and methods of a class."""
    for name in sorted(name for name in dir(kind) if not name.startswith("_") and name != "to_dict"):
        member = inspect.getattr_static(kind, name)
        function = getattr(member, "fget", None) or getattr(member, "func", None)
        if function is None and isinstance(member, types.FunctionType | classmethod):
            function, name = getattr(kind, name), signature(name, getattr(kind, name))
        if function is not None and function.__module__.startswith("epitheory") and function.__doc__:
            yield f"- `{' '.join(name.split())}`: {prose(function).splitlines()[0]}"


def entry(name, item, called=True):
    blocks = [f"### `{name}`"]
    if called and not (inspect.isclass(item) and issubclass(item, Exception)):
        blocks.append(f"```text\n{signature(name, item)}\n```")
    blocks.append(prose(item))
    if inspect.isclass(item):
        blocks.append("\n".join(members(item)))
        if not called and dataclasses.is_dataclass(item):
            names = (f"`{field.name}`" for field in dataclasses.fields(item) if field.name[0] != "_")
            blocks.append(f"Fields: {', '.join(names)}.")
    return "\n\n".join(filter(None, blocks)) + "\n"


def returned(items):
    """Return the package's classes that these functions return, and those that their fields hold."""
    found, queue = {}, list(items)
    for item in queue:
        hints = getattr(item, "__annotations__", {})
        text = " ".join(
            str(hint)
            for key, hint in hints.items()
            if key == "return" or (inspect.isclass(item) and key[0] != "_")
        )
        for word in re.findall(r"\w+", text):
            kind = vars(inspect.getmodule(item)).get(word)
            if inspect.isclass(kind) and kind.__module__.startswith("epitheory") and kind not in queue:
                queue.append(kind)
                found[f"{word} {kind.__module__}"] = kind
    return [found[key] for key in sorted(found)]


def reference():
    public = {name: getattr(et, name) for name in et.__all__}
    modules = {name: item for name, item in public.items() if inspect.ismodule(item)}
    top = {name: item for name, item in public.items() if name not in modules}
    pages = [HEADER.format("Reference"), "## Functions and classes\n", *itertools.starmap(entry, top.items())]
    for prefix, module in modules.items():
        pages += [f"## `{prefix}`\n", prose(module) + "\n"]
        pages += [entry(f"{prefix}.{name}", getattr(module, name)) for name in module.__all__]
    pages += [
        "## What they return\n",
        "Results print as tables, render in Jupyter, and have `to_dict()` and `notes`.\n",
    ]
    kinds = returned([*top.values(), et.Ensemble.at, et.degrees.powerlaw])
    return "\n".join(pages + [entry(kind.__name__, kind, called=False) for kind in kinds])


def catalogue():
    pages = [HEADER.format("Formula catalogue"), "`epitheory derive NAME` shows the [steps](derive.md).\n"]
    for name in FIXED:
        found = et.derive(name)
        lines = [
            f"{formula['quantity']} {formula['relation']} {formula['result']}"
            + (f"    if {formula['holds_for']}" if formula["holds_for"] else "")
            for formula in found.to_dict()["formulas"]
        ]
        title = html.escape(found.title, quote=False)
        pages.append(
            f"## `{name}`\n\n{title}.\n" + "\n```text\n{}\n```\n".format("\n".join(lines)) * bool(lines)
        )
    return "\n".join(pages)


def theorems():
    intro = (
        "These are the theorems behind a [proved verdict](verdicts.md#proofs). `check --proof` prints those "
        "that it used, with their hypotheses as they were checked for your kernel.\n"
    )
    passages = [("Terms.", proof_text.TERMS), *proof_text.theorems(list(every_theorem()))]
    names = {f"{theorem.title}.": f" (`{name}`)" for name, theorem in every_theorem().items()}
    parts = (
        f"*Proof.* {words}\n" if lead == "Proof." else f"## {lead[:-1]}{names.get(lead, '')}\n\n{words}\n"
        for lead, words in passages
    )
    return "\n".join([HEADER.format("Theorems"), intro, *parts])


PAGES = {"theorems.md": theorems, "reference.md": reference, "catalogue.md": catalogue}

if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write(), encoding="utf-8")
