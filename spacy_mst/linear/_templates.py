"""The template language, and its compilation to the arrays that kernels hash.

A template is a list of atoms such as `head-1.pos`: a role, an optional offset, an attribute.
Its hash is a sum of one term per atom. So each role's partial hash is computed once per word, and a
part's feature costs one addition per role.
"""

import hashlib
import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Hashes, Ints
from spacy_mst._kernels._lanes import HASH_LANES
from spacy_mst.text._words import COLUMNS, NAMED_FEATS

_ATOM = re.compile(r"([a-z_]+)([+-]\d)?\.([a-z][a-z0-9_]*)")
_NEEDS = {
    "lemma": "lemma",
    **dict.fromkeys(("feats", "feat", "agreement", *map(str.lower, NAMED_FEATS)), "feats"),
}
LEXICON_ATTRIBUTES = "seen_pos", "seen_tags", "usual_tag", "listed_pos", "listed_cat", "listed_tags"
PARSER_ATTRIBUTES = tuple(
    name for name in COLUMNS if name[0] != "_" and name not in ("gap", *LEXICON_ATTRIBUTES)
)


class Grammar(NamedTuple):
    """The roles, attributes and other atoms that one group's templates may use."""

    roles: tuple[str, ...]
    values: tuple[str, ...] = ()  # atoms that belong to the whole item, not to one word
    lists: tuple[str, ...] = ()  # atoms that fire once for each of their values
    attributes: tuple[str, ...] = PARSER_ATTRIBUTES
    columns: tuple[str, ...] = tuple(COLUMNS)  # of the table that holds the attributes


class Atom(NamedTuple):
    """One factor of a template, such as `head-1.pos`, with its random multiplier."""

    role: int  # -1 for a value, -2 for a list
    offset: int
    column: int  # of the word table, or the place in `Grammar.values` or `Grammar.lists`
    multiplier: int


VALUE, LIST = -1, -2


class Template(NamedTuple):
    """A parsed template. Its hash is the seed plus each atom's value times its multiplier."""

    seed: int
    atoms: list[Atom]

    def of_role(self, role: int) -> list[Atom]:
        return [atom for atom in self.atoms if atom.role == role]


class Program(NamedTuple):
    """Templates compiled to arrays, for `hash_items`.

    Output column c is `seeds[c]` plus the terms `starts[c]` up to `starts[c + 1]`.
    """

    sources: Ints  # the role, offset and column of each, sorted and flat
    starts: Ints
    term_source: Ints
    term_multiplier: Hashes
    seeds: Hashes
    width: int  # the number of columns; empty ones follow, to fill a vector


def lines(text: str) -> list[str]:
    return [line.strip() for line in text.strip().splitlines()]


def parse_templates(
    group: str, texts: Sequence[str], grammar: Grammar, tags: Collection[str]
) -> list[Template]:
    """Parse a group's templates, leaving out those that need a kind of tag not in `tags`."""
    templates = []
    for text in texts:
        names = text.split()
        atoms = [_parse_atom(group, text, name, grammar) for name in names]
        template = Template(_random_word(group, text), atoms)
        if not atoms or len(template.of_role(LIST)) > 1:
            raise ValueError(
                f"Template {text!r} in group {group!r} must have at least one atom, "
                f"and at most one of {', '.join(grammar.lists) or 'the list atoms'}."
            )
        needs = {_NEEDS.get(name.rpartition(".")[2]) for name in names}
        if all(need is None or need in tags for need in needs):
            templates.append(template)
    return templates


# A component is built from its config, and then again from its file.
@lru_cache(maxsize=4096)
def _parse_atom(group: str, text: str, name: str, grammar: Grammar) -> Atom:
    multiplier = _random_word(group, text, name) | 1
    if name in grammar.values:
        return Atom(VALUE, 0, grammar.values.index(name), multiplier)
    if name in grammar.lists:
        return Atom(LIST, 0, grammar.lists.index(name), multiplier)
    match = _ATOM.fullmatch(name)
    if not match or match[1] not in grammar.roles or match[3] not in grammar.attributes:
        others = ", ".join((*grammar.values, *grammar.lists))
        raise ValueError(
            f"Template {text!r} in group {group!r} has the unknown atom {name!r}. An atom is "
            f"ROLE.ATTRIBUTE or ROLE+1.ATTRIBUTE, with a role from {', '.join(grammar.roles)} and "
            f"an attribute from {', '.join(grammar.attributes)}"
            + (f"; or one of {others}." if others else ".")
        )
    role, column = grammar.roles.index(match[1]), grammar.columns.index(match[3])
    return Atom(role, int(match[2] or 0), column, multiplier)


def _random_word(*keys: str) -> int:
    """Return 32 random-looking bits that depend only on the keys."""
    return int.from_bytes(hashlib.sha256("\n".join(keys).encode()).digest()[:4], "little")


def compile_whole(templates: Sequence[Template]) -> Program:
    """Compile a program with one column for each template, for items whose roles are all known."""
    terms = [atom for template in templates for atom in template.atoms]
    sources = sorted({atom[:3] for atom in terms})
    seeds = [template.seed for template in templates]
    n_terms = [len(template.atoms) for template in templates]
    nothing = [0] * (padded(len(templates)) - len(templates))
    return Program(
        np.array(sources, np.int32).ravel(),
        np.cumsum([0, *n_terms, *nothing], dtype=np.int32),
        np.array([sources.index(atom[:3]) for atom in terms], np.int32),
        np.array([atom.multiplier for atom in terms], np.uint32),
        np.array(seeds + nothing, np.uint32),
        len(templates),
    )


def compile_partial_hashes(templates: Sequence[Template], n_roles: int) -> Program:
    """Compile a program that gives what a word adds to each template's hash, in each role."""
    columns = []
    for role in range(n_roles):
        for template in templates:
            atoms = [atom._replace(role=0) for atom in template.of_role(role)]
            columns.append(Template(template.seed if role == 0 else 0, atoms))
        columns += [Template(0, [])] * (padded(len(templates)) - len(templates))
    return compile_whole(columns)


def value_multipliers(templates: Sequence[Template], n_values: int) -> Hashes:
    """Return [value, template], flat: each value atom's multiplier, or 0 where it is unused."""
    multipliers = np.zeros((n_values, padded(len(templates))), np.uint32)
    for i, template in enumerate(templates):
        for atom in template.of_role(VALUE):
            multipliers[atom.column, i] = atom.multiplier
    return multipliers.ravel()


def index_masks(n_templates: int, bits: int) -> Hashes:
    """Return the mask that turns each template's hash into an index. Zero switches one off."""
    masks = np.zeros(padded(n_templates), np.uint32)
    masks[:n_templates] = (1 << bits) - 1
    return masks


def padded(count: int) -> int:
    """Round a count up to a whole number of hash vectors."""
    return -(-count // HASH_LANES) * HASH_LANES
