"""Write an rpart method in Python.

`grow` takes two functions in rpart's own shape. `grow_nodewise` takes one that scores all of
a node's columns at once, as CAIT does.
"""

from ..bridge.drawing import draw
from ..bridge.rpart_object import save_rds, to_rpart
from ..tree.column import Column
from ..tree.detailed import DetailedTree
from ..tree.layout import Layout
from ..tree.model import Control, Node, Split, Tree
from .columnwise import Cuts, Levels, grow
from .nodewise import Visit, grow_nodewise

__all__ = [
    "Column",
    "Control",
    "Cuts",
    "DetailedTree",
    "Layout",
    "Levels",
    "Node",
    "Split",
    "Tree",
    "Visit",
    "draw",
    "grow",
    "grow_nodewise",
    "save_rds",
    "to_rpart",
]
