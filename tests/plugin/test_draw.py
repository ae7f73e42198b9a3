"""Pictures: their formats, their words, and that everything fits."""

import re
import struct

import pytest

from cait_rbridge import plugin
from cait_rbridge.bridge.drawing import question
from cait_rbridge.errors import InputError
from cait_rbridge.plugin import Column, Node, Split, Tree

COLUMN = Column("...", has_missing=True, label="CD4 count at baseline, in cells per microlitre")
STAGE = Column("stage", "ordered", ("low", "mid", "high"))


def balanced(depth):
    def branch(k):
        if k >= 2**depth:
            return [Node(k, 5, k, 25)]
        return [Node(k, 5, k, 25, Split(0, 1 / k, k + 0.5)), *branch(2 * k), *branch(2 * k + 1)]

    return Tree(tuple(branch(1)), (COLUMN,))


@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_the_ending_picks_the_format_and_one_file_is_left(depth, ending, start, tmp_path):
    path = tmp_path / "100%s" / f"50%d é.{ending}"
    path.parent.mkdir()
    plugin.draw(balanced(depth), path, title="Title", note="A note. " * 40)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes().startswith(start)


@pytest.mark.parametrize("depth", [0, 1, 4])
def test_leaves_keep_their_colours_apart_and_off_the_edges(depth, tmp_path):
    tree = balanced(depth)
    labels = dict.fromkeys(tree.leaves, "effect 2.03\n(1.41 to 2.65)\n120 treated, 118 control")
    path = tmp_path / "tree.svg"
    plugin.draw(tree, path, labels=labels, fills=dict.fromkeys(tree.leaves, "red"))
    svg = path.read_text()
    width, height = map(float, re.search(r'viewBox="0 0 (\S+) (\S+)"', svg).groups())
    edge = 0
    outlines = re.findall(r'rgb\(100%, ?0%, ?0%\)[^>]*? d="([^"]+)"', svg)
    assert len(outlines) == len(tree.leaves)
    for outline in outlines:
        points = [float(number) for number in re.findall(r"-?[\d.]+", outline)]
        assert edge < min(points[::2]) < max(points[::2]) < width
        assert 0 < min(points[1::2]) < max(points[1::2]) < height
        edge = max(points[::2])


def test_hundreds_of_leaves_fit_in_a_png(tmp_path):
    plugin.draw(balanced(8), tmp_path / "tree.png")
    width, height = struct.unpack(">II", (tmp_path / "tree.png").read_bytes()[16:24])
    assert 256 * 50 < width < 2**15
    assert height > 8 * 30


@pytest.mark.parametrize(
    ("split", "column", "words"),
    [
        (Split(0, 1, 1234567.5), Column("x"), "x < 1234567.5"),
        (Split(0, 1, 0.25, below_left=False), Column("x", label="Dose"), "Dose ≥ 0.25"),
        (Split(0, 1, 1.5), STAGE, "stage ≤ mid"),
        (Split(0, 1, 0.5, below_left=False), STAGE, "stage ≥ mid"),
        (Split(0, 1, None, (0, 2)), Column("s", "nominal", ("a, b", "c", "d")), "s in {a, b; d}"),
    ],
)
def test_a_rule_says_what_goes_left(split, column, words):
    assert question(split, column).replace("\N{NO-BREAK SPACE}", " ") == words


def test_a_bad_ending_or_colour_is_named_and_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match=r"tree\.gif"):
        plugin.draw(balanced(1), tmp_path / "tree.gif")
    with pytest.raises(InputError, match="reddish"):
        plugin.draw(balanced(1), tmp_path / "tree.png", fills={2: "reddish"})
    assert not list(tmp_path.iterdir())
