"""Answers find their clips, or are refused."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import RATE, speech, write, write_wav

from cribless.crowd.clips import as_first_cut
from cribless.crowd.evidence import read_stretches
from cribless.crowd.networks import clips_within
from cribless.data.datadir import DataDir, Utterance, read_data_dir
from cribless.errors import InputError
from cribless.jobs.launch import Jobs
from cribless.steps.inputs import prepare_audio
from cribless.steps.listeners import cut_clips, merge_transcripts, prepare_listeners

JOBS = Jobs(nj=1)


@pytest.fixture
def answered(tmp_path):
    """The clips of a short file, which listeners heard whole and which the detector divides in `data`."""
    write_wav(tmp_path / "audio/a.wav", np.concatenate([speech(), np.zeros(5 * RATE), speech()]))
    for name, vad in ("whole", False), ("data", True):
        prepare_audio([tmp_path / "audio"], tmp_path / name, vad=vad, jobs=JOBS)
    cut_clips(tmp_path / "whole", tmp_path / "clips", jobs=JOBS)
    clips = read_data_dir(tmp_path / "clips").utterances
    write(tmp_path / "answers.tsv", "".join(f"{c.name}\tbo\t{'ka' * n}\n" for n, c in enumerate(clips, 1)))
    return clips


def test_answers_for_an_uncut_file_count_for_its_parts(tmp_path, answered):
    prepare_listeners(tmp_path / "answers.tsv", tmp_path / "data", tmp_path / "heard", jobs=JOBS)
    first, second = read_stretches(tmp_path / "heard", read_data_dir(tmp_path / "data")).values()
    assert first and second and len(first + second) == len(answered)


def test_a_collection_goes_on_with_the_clips_that_it_has_begun(tmp_path, answered):
    for folder, is_same in (tmp_path / "clips", True), (tmp_path / "new", False):
        cut_clips(tmp_path / "data", folder, jobs=JOBS)
        assert (read_data_dir(folder).utterances == answered) == is_same


def test_a_clip_that_has_the_speech_of_two_utterances_is_neithers():
    def data(**spans):
        return DataDir({"r": ""}, [Utterance(name, "r", "s", *span) for name, span in spans.items()])

    within = clips_within(
        data(a=(2, 5), b=(9, 11)), data(both=(0, 12), wide=(0, 7), edge=(8.8, 10), off=(8, 9.2))
    )
    assert {name: [clip.name for clip in own] for name, own in within.items()} == {
        "a": ["wide"],
        "b": ["edge"],
    }


def test_training_refuses_a_table_in_which_most_clips_are_unknown(tmp_path, answered):
    table = write(tmp_path / "other.tsv", f"{answered[0].name}\tbo\tka\nc1\tbo\tla\nc2\tbo\tma\n")
    with pytest.raises(InputError, match="2 of the 3 answers.*--clip-seconds"):
        prepare_listeners(table, tmp_path / "data", tmp_path / "heard", jobs=JOBS)
    merge_transcripts(table, tmp_path / "merged", clips=tmp_path / "clips")
    assert (tmp_path / "merged/text").read_text() == f"{answered[0].name} ka\n"


def test_a_long_recording_is_also_cut_by_the_detectors_first_answers(tmp_path):
    samples = np.concatenate([speech(), np.zeros(30 * RATE), speech()])
    write_wav(tmp_path / "audio/a.wav", samples)
    prepare_audio([tmp_path / "audio"], tmp_path / "data", jobs=JOBS)
    data = read_data_dir(tmp_path / "data")
    assert not as_first_cut(data).utterances
    assert as_first_cut(replace(data, utterances=data.utterances[1:])).utterances == data.utterances
