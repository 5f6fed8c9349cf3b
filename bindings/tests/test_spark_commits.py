"""The way archives are committed, on a store that cannot rename and may fail at any step."""

import itertools

import pytest
from pyarrow import fs

from squeeze.spark._folder import Folder, new_job, new_part


class Store(fs.LocalFileSystem):
    """Fails for good after some changes, and leaves the file that it was writing empty."""

    def __init__(self, changes):
        super().__init__()
        self.changes = changes

    def change(self):
        self.changes -= 1
        if self.changes < 0:
            raise SystemExit

    def open_output_stream(self, path):
        stream = super().open_output_stream(path)
        self.change()
        return stream

    def delete_file(self, path):
        self.change()
        super().delete_file(path)

    move = copy_file = None


def upload(folder, job):
    folder.start(job)
    name = new_part(job, 0, 0)
    folder.system.open_output_stream(folder.path(name)).close()
    return name


def visible(path):
    return {info.base_name for info in Folder(fs.LocalFileSystem(), str(path)).archives()}


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_driver_that_dies_at_any_step_leaves_the_old_rows_or_the_new(tmp_path, overwrite):
    outcomes = set()
    for changes in itertools.count():
        path, first, second = tmp_path / str(changes), new_job(), new_job()
        folder = Folder(Store(1000), str(path))
        old = {upload(folder, first)}
        folder.commit(first, old, overwrite=False)
        (path / "own.sqar").touch()
        old.add("own.sqar")
        new, _failed_attempt = {upload(folder, second)}, upload(folder, second)
        after = new if overwrite else old | new
        folder.system.changes = changes
        try:
            folder.commit(second, new, overwrite=overwrite)
        except SystemExit:
            outcomes.add([old, after].index(visible(path)))
        else:
            break
    assert outcomes == {0, 1}
    assert {each.name for each in path.glob("*.sqar")} == visible(path) == after


def test_a_task_that_outlives_its_job_adds_no_rows(tmp_path):
    folder, done, failed = Folder(Store(1000), str(tmp_path)), new_job(), new_job()
    kept = {upload(folder, done)}
    folder.commit(done, kept, overwrite=False)
    upload(folder, failed)
    folder.abort(failed)
    assert {each.name for each in tmp_path.glob("*.sqar")} == kept
    upload(folder, done), upload(folder, failed)
    assert visible(tmp_path) == kept
