from helpers import refusal, run, tone, write, write_wav


def test_commands_are_named_before_they_run_and_can_be_refused(tmp_path):
    clips = [write_wav(tmp_path / f"{name}.wav", tone(1)) for name in "abc"]
    commands = [f"cat {clips[0]} |", f"cat {clips[1]} |", f"echo RAN | tr A U >&2; cat {clips[2]} |"]
    write(tmp_path / "data/wav.scp", "".join(f"u{n} {command}\n" for n, command in enumerate(commands)))
    write(tmp_path / "data/utt2spk", "u0 s\nu1 s\nu2 s\n")
    said = refusal("local/prepare_audio.py", "--allow-commands", "false", tmp_path / "data", tmp_path / "out")
    assert "wav.scp, u0" in said and "RUN" not in said and not (tmp_path / "out").exists()
    said = run("local/prepare_audio.py", tmp_path / "data", tmp_path / "out").stderr
    assert said.index("3 commands") < said.index(commands[0]) < said.index(commands[2]) < said.index("RUN")
    assert commands[1] not in said
