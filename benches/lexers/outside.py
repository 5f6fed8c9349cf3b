"""What lexers that are not ours make of a text: tree-sitter's, PostgreSQL's, SQLGlot's, Meson's."""

import functools
import importlib
import re
from dataclasses import dataclass, field
from typing import Any

Range = tuple[int, int]

# The outside packages are loaded by name, so that checking this file's types needs none of them.
load = importlib.import_module

COMMENT = re.compile(
    rb"(?:/\*|//|#\[=*\[|#!?|=begin|<!--)?(.*?)(?:\*/|\]=*\]|=end.*)?\s*", re.DOTALL
)
COMMENTS = {"comment", "line_comment", "block_comment", "bracket_comment", "hash_bang_line"}
COMMENTS |= {"multiline_comment"}
# What a string holds, without its quotes.
CONTENTS = {
    "bracket_argument_content", "escape_sequence", "format_specifier", "heredoc_content",
    "html_character_reference", "interpolation_format_clause", "interpreted_string_literal_content",
    "jsx_text", "multiline_string_fragment", "nowdoc_string", "quoted_element",
    "raw_string_content", "raw_string_literal_content", "regex_pattern", "string_content",
    "string_fragment", "string_literal_content", "uninterpreted", "comment_content",
    "line_str_text", "multi_line_str_text", "str_escaped_char",
}  # fmt: skip
# Strings that are one node, and the length of what opens them.
QUOTED = {"raw_string": 1, "ansi_c_string": 2, "verbatim_string_literal": 2}
CHARACTERS = {"char_literal", "character_literal", "rune_literal"}
INTERPOLATIONS = {
    "command_substitution", "expansion", "format_expression", "simple_expansion", "variable_ref",
    "arithmetic_expansion",
}  # fmt: skip
IDENTIFIER = re.compile(r"(\w+_)?identifier|name|constant|\w+_variable|variable(_name)?|word")
INDENTED_VARIABLE = re.compile(rb"(?<=[ \t])\$(?:\w+|\{\w+\})")
# Swift's nodes that have their own delimiters.
SWIFT_DELIMITED = {"raw_str_part", "raw_str_end_part", "regex_literal"}
SWIFT_INSIDE = re.compile(rb'(?:#*/|#+"(?:"")?)?(.*?)(?:/#*|(?:"")?"#+)?', re.DOTALL)
KOTLIN_TEMPLATE = re.compile(rb"\$[A-Za-z_]\w*")
SQL_STRING = re.compile(r"""(\$\w*\$)(.*)\1|['"](.*?)['"](?=\s*\n\s*'|\Z)""", re.DOTALL)


@dataclass
class Reading:
    text: bytes
    hidden: list[Range] = field(default_factory=list)
    identifiers: list[Range] = field(default_factory=list)

    def add_comment(self, start: int, end: int) -> None:
        if inside := COMMENT.fullmatch(self.text, start, end):
            self.hidden.append(inside.span(1))

    def add_string(self, kind: str, start: int, end: int) -> None:
        # Bash's grammar overlooks a variable after a blank that starts a here-document's line.
        for variable in (
            INDENTED_VARIABLE.finditer(self.text, start, end) if kind == "shell" else ()
        ):
            self.hidden.append((start, variable.start()))
            start = variable.end()
        self.hidden.append((start, end))

    def add_kotlin_string(self, start: int, end: int) -> None:
        """The grammar overlooks a `$name` on one line, and ends a node after its dollar."""
        for template in KOTLIN_TEMPLATE.finditer(self.text, start - 1, end + 2):
            self.hidden.append((start, min(template.start(), end)))
            start = template.end()
        self.hidden.append((start, end))


def read(kind: str, name: str, text: bytes) -> Reading | None:
    """Nothing if there is no outside lexer for the file, or that cannot read it."""
    suffix = name.removesuffix(".in").rsplit(".", 1)[-1]
    if kind == "sql":
        return read_sql(name, text)
    if kind == "build" and name.startswith("meson"):
        return read_meson(text)
    if kind == "build" and suffix in ("ac", "m4", "configure"):
        return None
    if kind == "build":
        kind = "cmake" if suffix in ("cmake", "txt") else "make"
    if kind == "js":
        kind = suffix if suffix in ("ts", "tsx") else "javascript"
    return read_tree(kind, text)


@functools.cache
def parser(kind: str) -> Any:
    package, function = {
        "csharp": ("c_sharp", "language"),
        "php": ("php", "language_php"),
        "shell": ("bash", "language"),
        "ts": ("typescript", "language_typescript"),
        "tsx": ("typescript", "language_tsx"),
    }.get(kind, (kind, "language"))
    tree_sitter = load("tree_sitter")
    grammar = getattr(load(f"tree_sitter_{package}"), function)()
    return tree_sitter.Parser(tree_sitter.Language(grammar))


def is_identifier(form: str, text: bytes) -> bool:
    return bool(IDENTIFIER.fullmatch(form)) and not text.isdigit()


def read_tree(kind: str, text: bytes) -> Reading:
    reading, nodes = Reading(text), [parser(kind).parse(text).root_node]
    while nodes:
        node = nodes.pop()
        form, (start, end), children = node.type, node.byte_range, node.named_children
        if kind == "swift" and form in SWIFT_DELIMITED:
            if inside := SWIFT_INSIDE.fullmatch(text, start, end):
                reading.hidden.append(inside.span(1))
        elif (kind, form) == ("lua", "comment"):
            nodes += children
        elif (kind, form) == ("kotlin", "string_content"):
            reading.add_kotlin_string(start, end)
        elif form in COMMENTS:
            reading.add_comment(start, end)
        elif form in QUOTED:
            reading.hidden.append((start + QUOTED[form], end - 1))
        elif form in CONTENTS or (kind, form) in (("php", "text"), ("shell", "heredoc_body")):
            start += form.startswith(("format_", "interpolation_format"))
            for code in (child for child in children if child.type in INTERPOLATIONS):
                reading.add_string(kind, start, code.start_byte)
                start = code.end_byte
                nodes.append(code)
            reading.add_string(kind, start, end)
        elif form == "unquoted_argument" or (not children and is_identifier(form, text[start:end])):
            reading.identifiers.append((start, end))
        elif form not in CHARACTERS:
            nodes += children
    return reading


def read_meson(text: bytes) -> Reading:
    reading = Reading(text)
    for token in load("mesonbuild.mparser").Lexer(text.decode("latin-1")).lex("meson.build"):
        start, end = token.bytespan
        if token.tid == "comment":
            reading.add_comment(start, end)
        elif token.tid == "id":
            reading.identifiers.append((start, end))
        elif token.tid.endswith("string"):
            quotes = 3 if token.tid.startswith("multiline") else 1
            reading.hidden.append((text.index(b"'", start) + quotes, end - quotes))
    return reading


def read_sql(name: str, text: bytes) -> Reading | None:
    """By PostgreSQL's own scanner, or as MySQL where the name or backticks say so."""
    # Offsets count characters, so each byte is made one.
    source = re.sub(rb"[\x80-\xff]", b"x", text).decode()
    is_mysql = re.search(r"(?i)mysql|maria", name) or re.search(
        r"(?im)\b(table|into) `|^delimiter ", source
    )
    sqlglot, postgres = load("sqlglot"), load("pglast.parser")
    try:
        if is_mysql:
            tokens = sqlglot.tokenize(source, read="mysql")
            found = [(token.token_type.name, token.start, token.end + 1) for token in tokens]
            edges = [0, *(edge for _, start, end in found for edge in (start, end)), len(text)]
            found += [("COMMENT", start, end) for start, end in zip(edges[::2], edges[1::2])]
        else:
            found = [(token.name, token.start, token.end + 1) for token in postgres.scan(source)]
    except (sqlglot.TokenError, postgres.ParseError):
        return None
    reading = Reading(text)
    for form, start, end in found:
        if form.endswith("COMMENT"):
            insides = re.compile(r"(?:--|#)(.*)|/\*((?s:.*?))\*/").finditer(source, start, end)
            reading.hidden += [inside.span(inside.lastindex or 0) for inside in insides]
        elif form in ("IDENT", "VAR", "IDENTIFIER"):
            reading.identifiers.append((start, end))
        elif form.endswith(("SCONST", "STRING")):
            # Strings on lines that follow each other are one token.
            insides = SQL_STRING.finditer(source, start, end)
            reading.hidden += [inside.span(3 if inside[1] is None else 2) for inside in insides]
    return reading
