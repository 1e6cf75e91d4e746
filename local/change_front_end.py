#!/usr/bin/env python3
"""Fits <model> to the front end of <other-feats>, so that its lower layers can start a model on those.

<feats> are of the same speech, with the model's own front end.
"""

import logging

from cribless.acoustic.model import AcousticModel, refitted
from cribless.features.store import FeatureStore
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model", "feats", "other_feats", "dir")
    args = parser.parse_args()
    stores = FeatureStore(args.feats), FeatureStore(args.other_feats)
    model, explained = refitted(AcousticModel.load(args.model), *stores)
    logging.getLogger("cribless").info("The new features give %.0f%% of the first layer", 100 * explained)
    model.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
