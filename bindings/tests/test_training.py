import gzip
import pickle

import pytest

import squeeze
from squeeze import Error

QUICK = {"base": "none", "max_tokens": 2000}
QUICK_FLAGS = ["-q", "--lang", "rust", "--base", "none", "--max-tokens", "2000"]


@pytest.fixture
def files(sources):
    return {name: text for name, text in sources.items() if name.startswith("src/frame")}


def test_a_folder_gives_the_programs_sheet(program, files, write_tree):
    secret = b"fn ignored_secret() { ignored_secret(); }\n" * 5
    others = {"x/a.rs": secret, "x/b.rs": secret + b";", ".hidden.rs": secret, "a.py": secret}
    tree = write_tree({**files, **others, ".gitignore": b"x/\n"})
    sheet = squeeze.train([tree], language="rust")
    assert sheet.encode() == program("train", "-q", tree)
    assert "ignored_secret" not in sheet
    sheet = squeeze.train(str(tree), "rust", hidden=True, no_ignore=True, comments=True, **QUICK)
    flags = ["--hidden", "--no-ignore", "--comments"]
    assert sheet.encode() == program("train", *QUICK_FLAGS, *flags, tree)


def test_texts_are_one_folder_and_paths_are_projects(program, files, write_tree):
    tree = write_tree(files)
    expected = program("train", *QUICK_FLAGS, tree).decode()
    assert squeeze.train(map(bytearray, files.values()), "rust", **QUICK) == expected
    assert squeeze.train([*files.items(), ("a.c", b"int a;")], "rust", **QUICK) == expected
    paths = [tree / name for name in files]
    expected = program("train", *QUICK_FLAGS, "--min-projects", "3", *paths).decode()
    assert squeeze.train(paths, "rust", min_projects=3, threads=1, **QUICK) == expected


def test_ultra_adds_the_programs_counted_contexts(program, files, write_tree):
    tree = write_tree(files)
    sheet = squeeze.train(tree, "rust", ultra=True, max_size=300_000, **QUICK)
    flags = ["--ultra", "--max-size", "300000"]
    assert sheet.encode() == program("train", *QUICK_FLAGS, *flags, tree)
    model = pickle.loads(pickle.dumps(squeeze.Model.from_sheet(sheet)))
    text = max(files.values(), key=len)[:4000]
    frame = squeeze.compress(text, "ultra", model)
    assert frame[8:12][::-1].hex() == model.counts_id
    assert squeeze.decompress(frame, model) == text
    with pytest.raises(Error, match="max_size needs ultra"):
        squeeze.train(tree, "rust", max_size=300_000)


def test_bad_input_names_its_cause(tmp_path):
    for items in [[], [tmp_path], [b"\0"]]:
        with pytest.raises(Error, match="no source in the language cpp"):
            squeeze.train(items)
    with pytest.raises(Error, match='no language is named "cobol"'):
        squeeze.train([b"x"], "cobol")
    with pytest.raises(Error, match="max_tokens"):
        squeeze.train([b"x"], max_tokens=5)
    with pytest.raises(FileNotFoundError, match="int main"):
        squeeze.train(["int main() {}"])
    with pytest.raises(TypeError):
        squeeze.train([5])


def test_a_mixed_tree_gives_the_programs_sheet_and_each_file_its_part(program, files, write_tree):
    script = b"".join(b"def get_%d(self):\n    return self.items\n" % n for n in range(900))
    tree = {**files, "a.py": script, "a.go": b"package main\n", "a.md": script}
    folder = write_tree(tree)
    sheet = squeeze.train(folder, None, **QUICK)
    assert sheet.encode() == program("train", "-q", *QUICK_FLAGS[3:], folder)
    assert squeeze.train(tree.items(), None, **QUICK) == sheet
    with pytest.raises(Error, match="needs a name"):
        squeeze.train([script], None)

    model = squeeze.Model.from_sheet(gzip.compress(sheet.encode()))
    first = squeeze.Model.from_sheet(squeeze.train(folder, "rust", **QUICK))
    assert model.id == first.id and model != first
    assert pickle.loads(pickle.dumps(model)) == model
    for name, part in [("a.py", 1), (None, 1), ("a.rs", 0), ("a.go", 0)]:
        frame = squeeze.compress(script[:900], model=model, name=name)
        assert frame[4:8][::-1].hex() == model.part_ids[part]
        assert squeeze.decompress(frame, model) == script[:900]
