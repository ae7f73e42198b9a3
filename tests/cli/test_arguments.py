"""`cait --arguments FILE`."""

import pytest

from cait_rbridge.cli.arguments import expand


def test_any_text_comes_through_in_its_place(tmp_path):
    words = ["fit", "--treated=新药", "", "two\r\nlines", " `it's` $(HOME) \\"]
    file = tmp_path / "words"
    file.write_bytes(b"".join(word.encode() + b"\0" for word in words))
    assert expand(["--arguments", str(file), "--json"]) == [*words, "--json"]
    assert expand([f"--arguments={file}"]) == words


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "Cannot read"), (b"r-file\n", "NUL"), (b"--arguments\0x\0r-file\0", "only once")],
)
def test_a_bad_file_is_refused(content, cause, run_cait, tmp_path):
    if content is not None:
        (tmp_path / "words").write_bytes(content)
    done = run_cait("--arguments", tmp_path / "words")
    assert done.exit_code == 2
    assert cause in done.stderr
