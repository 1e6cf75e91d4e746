"""The encoder-decoder of section 6.2.2, and the augmenting encoders of figure 6.1."""

from dataclasses import dataclass

import torch
from torch import nn
from torch.nn.utils.rnn import pad_sequence

from cribless.acoustic.batch import Batch, pack
from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.network import Shape, Tdnnf
from cribless.seq2seq.attention import AttentionDecoder, Memory
from cribless.seq2seq.recurrent import ProjectedBlstm, paired

_EMBEDDING = 32


@dataclass(frozen=True)
class Sizes:
    lower: Shape  # Of the encoder's TDNN. Its outputs are the letters, for CTC.
    blstms: int
    cells: int  # Of the decoder.
    augmentation: str
    symbols: int  # That the augmenting encoder reads.


class Seq2seq(nn.Module):
    """CTC reads the TDNN's frames of 30 ms. The BLSTMs above it take two at a time."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.sizes, width = sizes, sizes.lower.width
        self.lower = Tdnnf(sizes.lower)
        self.upper = nn.ModuleList(
            ProjectedBlstm(width if layer else 2 * width, width // 2, width) for layer in range(sizes.blstms)
        )
        self.decoder = AttentionDecoder(sizes.lower.outputs, width, sizes.cells)
        if sizes.augmentation != "none":
            self.embed = nn.Embedding(sizes.symbols, _EMBEDDING)
            self.augmenter = (
                ProjectedBlstm(2 * _EMBEDDING, width // 2, width)
                if sizes.augmentation == "mmda"
                else ProjectedBlstm(_EMBEDDING, _EMBEDDING, sizes.lower.inputs)
            )

    def hear(self, batch: Batch, dropout: float = 0.0) -> tuple[Memory, Memory]:
        """What the decoder attends to, and CTC's log probabilities."""
        hidden = self.lower.hidden(batch, dropout)
        begins, ends = torch.tensor(batch.spans, device=hidden.device).T
        longest = max(end - begin for begin, end in batch.spans)
        places = (begins[:, None] + torch.arange(longest, device=hidden.device)).clamp(max=len(hidden) - 1)

        def padded(rows: torch.Tensor) -> torch.Tensor:
            return rows.index_select(0, places.flatten()).view(*places.shape, -1)

        frames, lengths = paired(padded(hidden), ends - begins)
        for layer in self.upper:
            frames = layer(frames, lengths)
        ctc = padded(self.lower.scores(hidden).log_softmax(dim=1))
        return Memory(frames, lengths), Memory(ctc, ends - begins)

    def read(self, symbols: list[torch.Tensor], dropout: float = 0.0) -> tuple[Memory, Memory | None]:
        """Encode text, given as a symbol for each 30 ms, into the memories of the decoder and of CTC.

        MMDA's symbols (equation 6.11) go straight to the decoder, so CTC gets None. PSDA's (equation 6.12)
        become pseudo-speech, which the acoustic encoder hears.
        """
        device = self.embed.weight.device
        lengths = torch.tensor(list(map(len, symbols)), device=device)
        frames = self.embed(pad_sequence(symbols, batch_first=True).to(device))
        if self.sizes.augmentation == "mmda":
            frames, lengths = paired(frames, lengths)
            return Memory(self.augmenter(frames, lengths), lengths), None
        speech = self.augmenter(frames, lengths).unbind()
        utterances = [own[: len(said)] for own, said in zip(speech, symbols, strict=True)]
        return self.hear(pack(utterances, FRAME_SHIFT, device), dropout)
