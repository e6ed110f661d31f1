"""One grammar for plain text, Unicode and LaTeX.

    text --lexer--> tokens --layout, words--> tokens --statements, atoms--> syntax tree

The parser is written by hand. What ``<``, ``|``, ``d`` and a run of letters mean depends on the whole input,
which an LALR grammar cannot see, and each ambiguity needs an error of its own that shows both readings.
"""
