"""The way archives are committed, on a store that cannot rename and may fail at any step."""

import itertools

import pytest
from pyarrow import fs

from squeeze.spark._folder import Folder, new_job, new_part

pytestmark = pytest.mark.filterwarnings("ignore:.*the rows are written")


class Store(fs.LocalFileSystem):
    """Fails at one of its steps. A change can fail before it is made, half way or afterwards."""

    def __init__(self, steps=-1, failure=None):
        super().__init__()
        self.steps, self.failure, self.has_failed = steps, failure, False

    def step(self):
        self.steps -= 1
        if self.steps == -1:
            self.has_failed = True
            raise self.failure

    def get_file_info(self, selector):
        self.step()
        return super().get_file_info(selector)

    def open_input_stream(self, path):
        self.step()
        return super().open_input_stream(path)

    def open_output_stream(self, path):
        self.step()
        return Output(self, path)

    def delete_file(self, path):
        self.step()
        super().delete_file(path)
        self.step()

    move = copy_file = None


class Output:
    def __init__(self, store, path):
        self.store, self.file = store, open(path, "wb", buffering=0)  # noqa: SIM115

    def __enter__(self):
        return self

    def write(self, data):
        for part in (data[:1], data[1:]):
            self.store.step()
            self.file.write(part)

    def __exit__(self, *exception):
        self.file.close()
        self.store.step()


def upload(path, job):
    Folder(Store(), str(path)).start(job)
    (path / (name := new_part(job, 0, 0))).touch()
    return name


def visible(path):
    folder = Folder(fs.LocalFileSystem(), str(path))
    return {info.base_name for info in folder.archives(folder.listing(recursive=True))}


def written(path):
    """A folder with archives of earlier jobs, one of them in a subfolder, and one of a user's."""
    names = {"own.sqar"}
    for folder in (path, path / "below"):
        job = new_job()
        archives = {upload(folder, job), upload(folder, job)}
        Folder(Store(), str(folder)).commit(job, archives, overwrite=False)
        names |= archives
    (path / "own.sqar").touch()
    return names


def failing(call, steps, failure, path):
    """Whether the store failed, and whether the call did."""
    store = Store(steps, failure)
    try:
        call(Folder(store, str(path)))
    except failure:
        return True, True
    return store.has_failed, False


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("failure", [OSError, RuntimeError, SystemExit])
@pytest.mark.parametrize("aborts", [False, True])
def test_a_failure_at_any_step_leaves_the_old_rows_or_the_new(tmp_path, overwrite, failure, aborts):
    outcomes = set()
    for steps in itertools.count():
        path, job = tmp_path / str(steps), new_job()
        old = written(path)
        new, _failed_attempt = {upload(path, job), upload(path, job)}, upload(path, job)
        after = new if overwrite else old | new

        def commit(folder, job=job, new=new):
            folder.commit(job, new, overwrite=overwrite)

        has_failed, has_raised = failing(commit, steps, failure, path)
        seen = visible(path)
        assert seen in ([old, after] if has_raised else [after])
        outcomes.add(seen == after)
        # `abort` fails at each of its own steps, and is then let through.
        for abort_steps in itertools.count() if aborts else ():
            is_cut, _ = failing(lambda it, job=job: it.abort(job), abort_steps, failure, path)
            assert visible(path) == seen
            if not is_cut:
                break
        if not has_failed:
            break

        # Whatever was left, the next job comes out right.
        last = {upload(path, job := new_job())}
        Folder(Store(), str(path)).commit(job, last, overwrite=True)
        assert {each.name for each in path.rglob("*.sqar")} == visible(path) == last
    assert outcomes == {False, True}
    assert {each.name for each in path.rglob("*.sqar")} == after


def test_a_commit_that_cannot_delete_says_so(tmp_path):
    class Keeping(Store):
        def delete_file(self, path):
            raise PermissionError("no deleting")

    written(tmp_path)
    new = {upload(tmp_path, job := new_job())}
    with pytest.warns(RuntimeWarning, match="the rows are written.*no deleting"):
        Folder(Keeping(), str(tmp_path)).commit(job, new, overwrite=True)
    assert visible(tmp_path) == new


def test_a_commit_may_come_twice(tmp_path):
    written(tmp_path)
    new = {upload(tmp_path, job := new_job())}
    for _ in range(2):
        Folder(Store(), str(tmp_path)).commit(job, new, overwrite=True)
    upload(tmp_path, job)
    assert visible(tmp_path) == new


def test_a_task_that_outlives_its_job_adds_no_rows(tmp_path):
    folder, done, failed = Folder(Store(), str(tmp_path)), new_job(), new_job()
    kept = {upload(tmp_path, done)}
    folder.commit(done, kept, overwrite=False)
    upload(tmp_path, failed)
    folder.abort(failed)
    assert {each.name for each in tmp_path.glob("*.sqar")} == kept
    upload(tmp_path, done), upload(tmp_path, failed)
    assert visible(tmp_path) == kept
