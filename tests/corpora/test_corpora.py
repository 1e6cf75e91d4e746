import hashlib
import io
import lzma
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from helpers import write

from cribless.corpora import debian, espeak, sets, texts
from cribless.corpora.debian import Packages
from cribless.corpora.phoneset import pool
from cribless.corpora.prompt import Prompt
from cribless.corpora.sets import references, target_clips
from cribless.errors import InputError


def deb(files, links=()):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:xz") as tar:
        for name, text in files.items():
            member = tarfile.TarInfo(f"./{name}")
            member.size = len(text.encode())
            tar.addfile(member, io.BytesIO(text.encode()))
        for name, target in links:
            member = tarfile.TarInfo(f"./{name}")
            member.type, member.linkname = tarfile.LNKTYPE, f"./{target}"
            tar.addfile(member)
    archive = b"!<arch>\n"
    for name, content in {"debian-binary": b"2.0", "data.tar.xz": packed.getvalue()}.items():
        archive += f"{name:<48}{len(content):<10}`\n".encode() + content + b"\n" * (len(content) % 2)
    return archive


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CRIBLESS_CACHE", str(tmp_path / "cache"))


def test_a_package_from_a_folder(tmp_path):
    (tmp_path / "good_1_all.deb").write_bytes(deb({"usr/a": "text"}))
    (tmp_path / "cut_1_all.deb").write_bytes(deb({"usr/a": "text"})[:-90])
    assert (Packages(tmp_path)["good"] / "usr/a").read_text() == "text"
    for name, message in (("cut", "damaged"), ("absent", "no absent_")):
        with pytest.raises(InputError, match=message):
            Packages(tmp_path)[name]


def test_a_hard_link_becomes_a_copy_of_a_file_in_the_package(tmp_path):
    (tmp_path / "good_1_all.deb").write_bytes(deb({"a": "text"}, [("more/b", "a")]))
    (tmp_path / "bad_1_all.deb").write_bytes(deb({"a": "text"}, [("b", "../a")]))
    assert (Packages(tmp_path)["good"] / "more/b").read_text() == "text"
    with pytest.raises(InputError, match="damaged"):
        Packages(tmp_path)["bad"]


def test_a_package_from_a_mirror_without_apt(tmp_path, monkeypatch):
    content, index = deb({"usr/a": "text"}), tmp_path / "dists/bookworm/main/binary-amd64/Packages.xz"
    (tmp_path / "p.deb").write_bytes(content)
    sums = {"good": hashlib.sha256(content).hexdigest(), "bad": "0"}
    index.parent.mkdir(parents=True)
    index.write_bytes(
        lzma.compress(
            "".join(f"Package: {n}\nFilename: p.deb\nSHA256: {s}\n\n" for n, s in sums.items()).encode()
        )
    )
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CRIBLESS_MIRROR", tmp_path.as_uri())
    assert (Packages()["good"] / "usr/a").read_text() == "text"
    with pytest.raises(InputError, match="checksum.*--deb-dir"):
        Packages()["bad"]


def test_a_pinned_package_comes_from_the_first_site_that_has_that_very_file(tmp_path, monkeypatch, caplog):
    pinned, other = deb({"usr/a": "pinned"}), deb({"usr/a": "other"})
    pin = debian.Pin("1", "good_1_all.deb", hashlib.sha256(pinned).hexdigest())
    for site, content in (("changed", other), ("archive", pinned)):
        (tmp_path / site).mkdir()
        (tmp_path / site / pin.filename).write_bytes(content)
    monkeypatch.setattr(debian, "pins", lambda: {"good": pin})
    monkeypatch.setenv("PATH", "")
    sites = [(tmp_path / site).as_uri() for site in ("gone", "changed", "archive")]
    monkeypatch.setenv("CRIBLESS_MIRROR", " ".join(sites[:2]))
    with pytest.raises(InputError, match="gone.*changed: the download has the wrong checksum"):
        Packages()["good"]
    assert (Packages(tmp_path / "changed")["good"] / "usr/a").read_text() == "other"
    assert "lacks version 1 of good" in caplog.text
    monkeypatch.setenv("CRIBLESS_MIRROR", " ".join(sites))
    assert (Packages()["good"] / "usr/a").read_text() == "pinned"


def test_every_package_of_the_demo_is_pinned():
    names = ["fillets-ng-data", "fillets-ng-data-cs", "fortunes-cs"]
    for name in (*names, *(f"wesnoth-1.16-{campaign}" for campaign in texts._CAMPAIGNS.split())):
        assert f"/{name}_" in debian.pins()[name].filename and len(debian.pins()[name].digest) == 64


@pytest.fixture
def mirror(monkeypatch):
    """Serves one package. What is put in the dictionary, by a file's suffix, goes wrong once."""
    content, faults = deb({"usr/a": "text"}), {}
    index = f"Package: good\nFilename: p.deb\nSHA256: {hashlib.sha256(content).hexdigest()}\n\n"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            suffix = self.path.rpartition(".")[2]
            body, fault = (
                content if suffix == "deb" else lzma.compress(index.encode()),
                faults.pop(suffix, ""),
            )
            if fault == "hang up":
                return
            self.send_response(503 if fault == "busy" else 200)
            if fault != "cut, with no length":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if fault else body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        monkeypatch.setenv("PATH", "")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("CRIBLESS_MIRROR", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield faults
        server.shutdown()


@pytest.mark.parametrize("suffix", ["xz", "deb"])
@pytest.mark.parametrize("fault", ["cut", "cut, with no length", "busy", "hang up"])
def test_a_failed_download_leaves_nothing_and_the_next_one_works(mirror, tmp_path, suffix, fault):
    mirror[suffix] = fault
    with pytest.raises(InputError, match="^Cannot fetch good from .*run the command again.*--deb-dir.$"):
        Packages()["good"]
    assert [path.name for path in (tmp_path / "cache/debian").rglob("*")] == ["unpacked"]
    assert (Packages()["good"] / "usr/a").read_text() == "text"


def test_the_czech_split_keeps_transcripts_out_of_training(tmp_path):
    game, levels = tmp_path / "usr/share/games/fillets-ng", [f"level{n}" for n in range(30)]
    for level in levels:
        script = 'dialogId("x-m-a", "font", "Hi")\ndialogStr(\n"Ahoj, \\"rybo\\"!")\n'
        script += 'dialogId("b", "", "")\ndialogStr("LC-10")'
        write(game / "script" / level / "dialogs_cs.lua", script)
        for clip in ("x-m-a", "b"):
            write(game / "sound" / level / "cs" / f"{clip}.ogg", "")
    packages = {"fillets-ng-data": tmp_path, "fillets-ng-data-cs": tmp_path}
    test_levels = {level for level in levels if int.from_bytes(hashlib.md5(level.encode()).digest()) % 6 == 0}
    test, train = target_clips(packages, "cs", "test"), target_clips(packages, "cs", "train")
    assert {c.name for c in test} == {f"{level}/x-m-a" for level in test_levels}
    assert all((c.speaker, c.tokens) == ("m", ["ahoj", "rybo"]) for c in test)
    assert train and all(c.tokens is None and c.name.split("/")[0] not in test_levels for c in train)
    assert len(train) / 2 + len(test) + len(target_clips(packages, "cs", "dev")) == len(levels)
    said = references(packages, "cs", "test")[test[0].name]
    assert (said.words, ["".join(word) for word in said.phones]) == (["ahoj", "rybo"], ["ahoj", "ribo"])


def test_fortunes_leave_out_slovak_and_attributions(tmp_path):
    for name, text in {
        "a": "Jedna\ndvě.\n\t\t-- Autor\n%\nTři.\n",
        "klasik-sk": "Štyri.",
        "a.dat": "x",
    }.items():
        write(tmp_path / "usr/share/games/fortunes/cs" / name, text)
    assert [p.split() for p in texts.fortunes({"fortunes-cs": tmp_path}, "cs")] == [
        ["Jedna", "dvě."],
        ["Tři."],
    ]


def test_manuals_give_each_native_sentence_once(tmp_path):
    page = (
        "<p>Dit is <b>een</b> zin. Kopje</p><p class='x'>This is left in English.</p><p>Dit is een zin.</p>"
    )
    write(tmp_path / "a.html", page.replace("Dit is", "Ik zie"))
    packages = dict.fromkeys(["debian-faq-nl", "debian-edu-doc-nl", "libreoffice-help-nl"], tmp_path)
    assert list(texts.manuals(packages, "nl")) == ["Ik zie een zin."]


def test_a_language_left_out_is_in_no_source(monkeypatch, tmp_path):
    said = [Prompt(code, tmp_path, code, code, "mama") for code in ("nl", "ru", "pt-br")]
    for source in ("asterisk", "festvox", "fillets", "klettres", "tuxpaint"):
        monkeypatch.setattr(sets, f"{source}_prompts", lambda *_: iter(said))
    names = [clip.name.split("/")[1] for clip in sets.source_clips({}, leave_out="ru")]
    assert sorted(names) == ["nl"] * 5 + ["pt-br"] * 5


def test_pooled_pronunciations():
    ((first, second),) = espeak.pronounce(["Notte, ciao"], "it")
    assert (pool(first, "it"), pool(second, "it")) == (["n", "o", "t", "e"], ["tʃ", "a", "o"])
    assert pool(["ˈɛɪ", "t͡sʲ", "ɑ̃ː", "nʲ", "ç"], "nl") == ["e", "i", "ts", "a", "ɲ", "x"]


@pytest.mark.parametrize(
    ("voice", "text", "phones"),
    [("vi", "bối", "b o j"), ("cmn", "排", "p a i"), ("yue", "氣", "h e i"), ("ky", "жаш", "dʒ a ʃ")],
)
def test_tones_and_espeaks_own_symbols_do_not_become_other_phones(voice, text, phones):
    ((word,),) = espeak.pronounce([text], voice)
    assert pool(word, voice) == phones.split()


def test_a_text_whose_letters_espeak_would_name_gets_no_phones():
    kanji, kana = espeak.pronounce(["弟子に", "はい"], "ja")
    assert not kanji and pool(sum(kana, []), "ja") == ["h", "a", "i"]
    assert [bool(espeak.pronounce(["le weekend"], "fr", strict)[0]) for strict in (False, True)] == [
        True,
        False,
    ]


def test_the_rich_phones_only_divide_the_pooled_ones():
    ((word,),) = espeak.pronounce(["Hoffnung"], "de")
    assert pool(word, "de", rich=True) == ["h", "ɔ", "f", "n", "ʊ", "ŋ"]
    assert pool(pool(word, "de", rich=True), "") == pool(word, "de")
