from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import RATE, refusal, run, speech, tone, write, write_wav
from listening import press, serving, wait_until
from selenium.webdriver import Keys

from cribless.crowd import store as storing
from cribless.crowd.answers import Answer, read_answers
from cribless.crowd.clips import clip_edges
from cribless.crowd.server import make_app
from cribless.crowd.store import Store
from cribless.data.datadir import validate
from cribless.text.textfile import read_transcripts

EVIL = "<img src=x onerror=alert(1)>"


def test_five_seconds_become_four_clips_that_meet_where_it_is_quiet():
    samples = tone(5)
    for gap in (1.1, 2.6, 3.9):
        samples[round((gap - 0.03) * RATE) : round((gap + 0.03) * RATE)] = 0
    assert np.array(clip_edges(samples, 1.25)) / RATE == pytest.approx([0, 1.1, 2.6, 3.9, 5], abs=0.02)


def test_each_clip_goes_to_so_many_listeners_even_when_they_ask_at_once(tmp_path):
    store = Store(tmp_path)
    store.offer(list("abcde"))

    def work(listener):
        while clip := store.next_clip(listener, 3)[0]:
            store.save(Answer(clip, listener, "x"))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, "uvwxyz"))
    assert Counter(answer.clip for answer in store.answers()) == dict.fromkeys("abcde", 3)


def test_an_abandoned_clip_is_handed_on_and_a_late_answer_kept(tmp_path, monkeypatch):
    store = Store(tmp_path)
    store.offer(["a"])
    assert [store.next_clip(name, 1)[0] for name in ("slow", "slow", "other")] == ["a", "a", None]
    monkeypatch.setattr(storing, "_HELD_SECONDS", -1)
    assert store.next_clip("other", 1)[0] == "a" and store.save(Answer("a", "slow", "late"))
    store.offer([])
    assert store.answers() == [Answer("a", "slow", "late")]


def test_only_the_clips_are_served_and_only_given_clips_answered(tmp_path):
    for name in ("wav/a.wav", "wav/old.wav", "secret.wav"):
        write(tmp_path / name, name)
    store = Store(tmp_path)
    store.offer(["a"])
    client = make_app(store, tmp_path / "wav", {"a"}, 1, ["localhost"]).test_client()
    assert client.get("/clips/a.wav").text == "wav/a.wav"
    for route in ("/clips/old.wav", "/clips/..%2Fsecret.wav", "/answers.sqlite", "/assets/../store.py"):
        assert client.get(route).status_code == 404
    answer = {"listener": "n", "clip": "a", "text": "t"}
    assert client.get("/", headers={"Host": "other.test"}).status_code == 400
    assert client.post("/answer", data=answer).status_code == 415
    assert client.post("/answer", json=answer).status_code == 409
    for wrong in ([], {"listener": " "}, {"listener": 3}, {"listener": "n" * 99}):
        assert client.post("/next", json=wrong).status_code == 400
    assert not store.answers()


def test_a_listener_works_by_keyboard_and_a_killed_server_loses_nothing(browser, tmp_path):
    write_wav(tmp_path / "audio/my story.wav", np.tile(speech(), 2)[: round(3.75 * RATE)])
    typed = ["=1+1 dobry", f'"den" {EVIL}', "ahoy"]

    with serving(tmp_path, "0") as address:
        browser.get(address[0])
        wait_until(browser, "document.activeElement.id == 'listener'")
        press(browser, EVIL, Keys.ENTER)
        wait_until(browser, "player.ended && player.duration > 0.7")
        browser.execute_script("player.onplaying = () => (window.replayed = true)")
        press(browser, Keys.ESCAPE)
        wait_until(browser, "window.replayed")
        press(browser, typed[0], Keys.ENTER)
        wait_until(browser, "count.textContent.endsWith(': 1')")
    press(browser, typed[1], Keys.ENTER)
    wait_until(browser, "problem.textContent.includes('does not answer')")
    with serving(tmp_path, address[1]):
        wait_until(browser, "count.textContent.endsWith(': 2')")
        press(browser, typed[2], Keys.ENTER)
        wait_until(browser, "!finished.hidden")
        assert EVIL in browser.find_element("id", "count").text and not browser.find_elements(
            "tag name", "img"
        )
        assert "cannot listen" in refusal(
            "local/serve_clips.py", "--port", address[1], tmp_path / "collected/clips", tmp_path
        )

    run("local/export_answers.py", "collected", "answers.tsv", cwd=tmp_path)
    assert [answer.text for answer in read_answers(tmp_path / "answers.tsv")] == [f"'{typed[0]}", *typed[1:]]
    run("local/merge_transcripts.py", "--clips", "collected/clips", "answers.tsv", "merged", cwd=tmp_path)
    last = max(validate(tmp_path / "collected/clips").utterances, key=lambda clip: clip.start)
    assert read_transcripts(tmp_path / "merged/text")[last.name] == ["ahoy"] and last.end == 3.75
