import tracemalloc

import pyarrow as pa
import pytest

import squeeze
from squeeze import arrow

ROWS = ["def f():\n    return 1\n", None, "", "// olá\nint main() {}\n", None] * 3
TEXTS = [row and row.encode() if row != "" else b"" for row in ROWS]
KINDS = [pa.binary(), pa.string(), pa.large_binary(), pa.large_string(), pa.string_view()]


def frames(texts, **options):
    return [None if text is None else squeeze.compress(text, **options) for text in texts]


@pytest.mark.parametrize("kind", [*KINDS, pa.dictionary(pa.int8(), pa.string())], ids=str)
@pytest.mark.parametrize("part", [slice(None), slice(3, 13), slice(2, 3), slice(4, 4)], ids=str)
def test_each_row_is_its_frame_and_nulls_stay(kind, part):
    compressed = arrow.compress(pa.array(ROWS, kind)[part])
    compressed.validate(full=True)
    assert compressed.type == (pa.large_binary() if "large" in str(kind) else pa.binary())
    assert compressed.to_pylist() == frames(TEXTS[part])
    assert arrow.decompress(compressed[1:]).to_pylist() == TEXTS[part][1:]


def test_chunks_names_and_models(sources, model):
    texts, names = list(sources.values()), [None, *list(sources)[1:]]
    column = pa.chunked_array([texts[:7], [], texts[7:]])
    compressed = arrow.compress(column, 1, names=pa.chunked_array([names[:50], names[50:]]))
    assert [len(chunk) for chunk in compressed.chunks] == [7, 0, len(texts) - 7]
    assert compressed.to_pylist() == squeeze.compress_many(texts, 1, names=names)
    assert arrow.decompress(arrow.compress(column, model=model), [model]).equals(column)
    assert arrow.compress(pa.chunked_array([], pa.string())).type == pa.binary()
    assert arrow.compress(pa.nulls(3)).to_pylist() == [None] * 3


def test_no_python_object_is_made_for_a_row():
    column = pa.array([b"int x;\n", None] * 20_000)
    arrow.compress(column[:2])
    tracemalloc.start()
    restored = arrow.decompress(arrow.compress(column, model="c"))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert restored.equals(column) and peak < len(column)


def test_bad_input_names_its_cause():
    good = squeeze.compress(b"12345")
    with pytest.raises(squeeze.Error, match="^row 2: not squeeze data"):
        arrow.decompress(pa.chunked_array([[good, None], [b"junk"]]))
    with pytest.raises(squeeze.Error, match="^row 0: .* limit of 4"):
        arrow.decompress(pa.array([good]), max_size=4)
    with pytest.raises(squeeze.Error, match="2 names for 1 rows"):
        arrow.compress(pa.array([good]), names=pa.array(["a", "b"]))
    for wrong in [pa.array([1]), [good]]:
        with pytest.raises(TypeError, match="a column"):
            arrow.compress(wrong)
    buffers = [pa.array([0, 99, 2], pa.int64()).buffers()[1], pa.py_buffer(b"ab")]
    with pytest.raises(squeeze.Error, match="malformed"):
        arrow.compress(pa.Array.from_buffers(pa.large_binary(), 2, [None, *buffers]))


@pytest.mark.parametrize("kind", [pa.string_view(), pa.binary_view()], ids=str)
def test_a_dictionary_of_views(kind):
    values = pa.array(ROWS[:4], pa.string()).cast(kind)
    column = pa.DictionaryArray.from_arrays(pa.array([3, None, 0, 1, 3], pa.uint32()), values)
    texts = [TEXTS[3], None, TEXTS[0], None, TEXTS[3]]
    assert arrow.compress(column).to_pylist() == frames(texts)
    assert arrow.compress(column[2:], names=column[2:]).to_pylist() == frames(texts[2:])
