"""Code and manual use the field's terms. The words that these replaced are left only in stored and public names."""

import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("lftorch", "reference", "validation", "tests", "benchmarks", "examples", "docs")
# Words with an ordinary meaning too, such as line, part, shapes and slopes, cannot be told by a search.
TERMS = {
    "luck|luckless": "control variate",
    "probes?|probed": "interpolating operator",
    "sketch|sketches": "approximate spectrum",
    "anchors?": "tree junction, or training point",
    "closers": "closure junctions",
    "teams?": "process group",
}
# These are English, but not as names in the source.
NAMES = {
    r"\bTURN\b": "TWO_PI",
    r"\.closer\b|\bcloser(: |=)": "closure",
    r"\.pulls\b": "fluctuations",
    r"\.screen(ed)?\b": "first stage of delayed acceptance",
}
ALIASES = {
    "lftorch/storage/codec.py": {"luck", "probe", "sketch", "closers"},
    "docs/storage.md": {"luck", "probe", "sketch", "closers"},
    "lftorch/circuit/elements.py": {"closers"},
    "lftorch/paths/ensemble/ensemble.py": {"sketch"},
    "tests/storage/test_released.py": {"probe", "sketch", "closers", ".closer"},
}


def private_terms(text):
    """Return each private term in a text, with the field's."""
    parts = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", text.replace("bbox_to_anchor", ""))
    words = {part.lower() for part in parts}
    found = {word: term for pattern, term in TERMS.items() for word in words if re.fullmatch(pattern, word)}
    return found | {match[0]: term for pattern, term in NAMES.items() for match in re.finditer(pattern, text)}


def test_no_private_term_is_left_outside_the_aliases():
    files = [path for folder in FOLDERS for kind in ("py", "md") for path in (ROOT / folder).rglob(f"*.{kind}")]
    names = {path.relative_to(ROOT).as_posix() for path in [*files, *ROOT.glob("*.md")] if path != Path(__file__)}
    assert len(names) > 300
    assert [
        f"{name}: say {term}, not {word}"
        for name in sorted(names)
        for word, term in private_terms(f"{name}\n{(ROOT / name).read_text('utf-8')}").items()
        if word not in ALIASES.get(name, ())
    ] == []


@pytest.mark.parametrize("text", ["LUCK_LEVELS", "class ProbeMeter", "a_team", "2 * TURN", "mode.closer", "Anchors."])
def test_a_term_is_found_in_any_spelling(text):
    assert private_terms(text)


def test_ordinary_words_are_not():
    assert not private_terms("In turn, steam lies closer than a screened charge. RETURN bbox_to_anchor")


def test_a_class_name_stands_for_one_thing():
    """The kernel for GPUs repeats that for CPUs, so it may repeat the names of its tables."""
    packages = defaultdict(list)
    for path in (ROOT / "lftorch").rglob("*.py"):
        for name in re.findall(r"^class ([A-Z]\w*)", path.read_text("utf-8"), re.MULTILINE):
            packages[name].append(path.parent.name)
    assert len(packages) > 200
    assert {name for name, found in packages.items() if found[1:] and sorted(found) != ["compiled", "fused"]} == set()
