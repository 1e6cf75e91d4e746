"""The options of the beam search, as conf/decode.conf holds them."""

from dataclasses import asdict, dataclass
from pathlib import Path

from cribless.text.textfile import read_numbers

GRAPH, PACKED_GRAPH = "HCLG.fst", "HCLG.packed"  # A folder has its decoding graph in one of these forms.


@dataclass(frozen=True)
class SearchOptions:
    """Costs and beams are in nats."""

    acoustic_scale: float = 1.0  # The weight of the network's scores against the graph's.
    deletion_penalty: float = 0.0  # It is taken off a path's cost for each unit on the path.
    beam: float = 14.0  # A state that costs this much more than its frame's best is dropped.
    max_active: int = 3000  # The most states that a frame keeps.
    lattice_beam: float = 0.0  # The lattice keeps the paths within this cost of the best. 0 makes no lattice.
    new_word_penalty: float = 0.0  # It is added to the cost of each word that is not in the vocabulary.
    lattice_scale: float = 1.0  # It scales a lattice's costs. Below 1, it flattens the posteriors.
    confidence_beam: float = 8.0  # The lattice beam for confidences, where `lattice_beam` is 0.
    confidence_scale: float = 0.6  # It scales the costs from which words' posteriors are computed.
    answers_weight: float = 0.5  # The weight of any listeners' evidence against the network's.
    lattice_graph_scale: float = 0.0  # If not 0, it takes the place of `lattice_scale` for the graph's costs.
    letter_weight: float = 0.0  # Below 1: the share that a graph's model of letters has, beside its words'.

    @classmethod
    def read(cls, path: Path) -> "SearchOptions":
        """Read a file of `--name=value` lines. An option that it lacks keeps its default."""

        def allowed(name: str, value: float) -> bool:
            if name == "letter_weight":
                return 0 <= value < 1
            return (
                value > 0
                or name.endswith("penalty")
                or (name in ("lattice_beam", "lattice_graph_scale") and not value)
            )

        return cls(**read_numbers(path, asdict(cls()), allowed))
