#!/usr/bin/env python3
"""The job of steps/decipher.sh: learns <dir>/channel.json, and deciphers the phones into <dir>/text."""

from cribless.data.textfile import write_transcripts
from cribless.decipher.control import run_control
from cribless.decipher.key import Key, encode, phone_table, read_phones
from cribless.decipher.letter_model import LanguageModels
from cribless.decipher.schedule import Schedule, train_channel
from cribless.decoding.lang import Lang
from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    for name in ("restarts", "iterations", "word-iterations", "keep-phones", "max-phones", "threads"):
        parser.add_argument(f"--{name}", type=tool.count, required=True)
    parser.add_argument("--smoothing", type=tool.fraction, required=True)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--control-for", type=tool.optional_path, help="write only <dir>/control.json")
    parser.add_argument("--start", type=tool.optional_path, help="a folder with a channel.json to begin from")
    parser.add_paths("phones", "lm", "dir")
    options = vars(parser.parse_args())
    phones, lm, folder, learned, given = map(options.pop, ("phones", "lm", "dir", "control_for", "start"))
    utterances, schedule, lang = read_phones(phones), Schedule(**options), Lang.load(lm / "lang")
    models, table = LanguageModels.load(lm, lang), phone_table(utterances)
    pieces = [labels for _, labels in encode(utterances, table)]
    start = Key.load(given).start_for(lang.units, table) if given else None
    if learned:
        key = Key.load(learned)
        if (key.letters, key.phones) != (lang.units, table):
            raise InputError(f"{learned} was learned from other phones or text. Give the same ones.")
        run_control(models, key, pieces, schedule, start).save(folder)
        return
    key = Key(lang.units, table, train_channel(*models, len(table), pieces, schedule, start))
    key.save(folder)
    write_transcripts(folder / "text", key.apply(models.words, utterances, schedule.threads))


if __name__ == "__main__":
    tool.run(main)
