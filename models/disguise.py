"""Keeps people and keys out of the sheets.

One author's address, or one hash, can occur in three projects and so become a token. Each project's
sample gets random characters of its own in their place, which still teach a model what they cost.
"""

import hashlib
import re
import string

NAME = rb"[A-Z][\w\x80-\xff'-]+(?: [A-Z][\w\x80-\xff.'-]*){1,2}"
BEFORE_NAME = rb'(?:[Aa]uthors?"?:?\s+"?|"name": "|\([cC]\) |[Cc]opyright |\d{4},? | by | [Ff]rom )'
PEOPLE = [
    re.compile(rb"\b(" + NAME + rb")(?: <[\w.+-]+@| +(?:19)?[89]\d-\d)"),
    re.compile(BEFORE_NAME + rb"(" + NAME + rb")"),
    re.compile(rb"(?<![\w.+-])([\w.+-]+)@(?:gmail|example)\.[a-z]+\b"),
    re.compile(rb"(?<![\w.+-])([\w.+-]+@(?!gmail\.|example\.)[a-z][\w.-]+)\.[a-z]{2,4}\b"),
    re.compile(rb"(?:github\.com/sponsors|patreon\.com|paypal\.me)/([\w-]+)"),
]
ORGANISATION = re.compile(
    rb"\b(The|All|Inc|LLC|Ltd|Corporation|Foundation|Software|Project|Authors|Contributors|Team)\b"
)
LONG_RUN = re.compile(rb"[A-Za-z0-9+/]{24,}")
HEXADECIMAL = re.compile(rb"(?=\d*[a-f])(?=[a-f]*\d)[0-9a-f]{24,}")
LETTERS = [string.ascii_lowercase.encode(), string.ascii_uppercase.encode()]
BASE_64 = (string.ascii_letters + string.digits + "+/").encode()


def scrambled(project: str, text: bytes, alphabets: list[bytes]) -> bytes:
    """Each byte that is in an alphabet becomes one of the same alphabet, alike within a project."""
    alphabet_of = {byte: alphabet for alphabet in alphabets for byte in alphabet}
    noise = hashlib.shake_128(project.encode() + text).digest(len(text))
    choices = (alphabet_of.get(byte, bytes([byte])) for byte in text)
    return bytes(choice[draw % len(choice)] for choice, draw in zip(choices, noise, strict=True))


def disguised(project: str, text: bytes) -> bytes:
    def person(found: re.Match[bytes]) -> bytes:
        if ORGANISATION.search(found[1]):
            return found[0]
        return found[0].replace(found[1], scrambled(project, found[1], LETTERS), 1)

    def key(found: re.Match[bytes]) -> bytes:
        run = found[0]
        digits, capitals = (len(re.findall(kind, run)) for kind in (rb"\d", rb"[A-Z]"))
        if len(run) >= 40 and digits >= 2 and capitals >= len(run) // 4:
            return scrambled(project, run, [BASE_64])
        return HEXADECIMAL.sub(lambda run: scrambled(project, run[0], [b"0123456789abcdef"]), run)

    for pattern in PEOPLE:
        text = pattern.sub(person, text)
    return LONG_RUN.sub(key, text)
