"""Writing transcripts that a test has made up into an output folder."""

from cribless.data.datadir import DataDir
from cribless.pipeline.batches import Batch
from cribless.pipeline.publishing import publish_batch
from cribless.report.inputs import Inputs


def published(folder, transcripts):
    """The new name of each file that a person had changed."""
    return publish_batch(folder, Batch(transcripts), Inputs(DataDir(), [], None, None), None, {})
