"""The watched folder takes each fully written file once."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.api.schemas.uploads import upload_parameters
from app.jobs import queueing
from app.operations import watching
from app.store.paging import PageRequest
from tests.operations.kit import FRAME, opened, run, settings_for, stored_ticker, with_settings
from tests.support.deployment import served
from tests.support.processes import eventually

CSV = FRAME.to_csv(index=False)


@pytest.fixture
def runtime(tmp_path):
    """Settled at once, unless a test says otherwise."""
    with opened(tmp_path, watch_settle_seconds=0) as runtime:
        yield runtime


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "drop"


def drop(folder, name, content=CSV):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(content)
    return folder / name


def watcher(runtime, folder):
    return watching.Watcher(runtime, folder, upload_parameters)


def all_jobs(runtime):
    listed, _ = queueing.listing(runtime, PageRequest(), None, None, None)
    return [queueing.get(runtime, job.id) for job in reversed(listed)]


def take_all(runtime, folder):
    watcher(runtime, folder).scan()
    for job in all_jobs(runtime):
        run(runtime, job)
    watcher(runtime, folder).scan()


def reports(folder, shelf):
    """By the name under which each file was dropped."""
    files = (path for path in (folder / shelf).glob("*/file/**/*") if path.is_file())
    claims = {
        path.name: folder / shelf / path.relative_to(folder / shelf).parts[0] for path in files
    }
    return {name: json.loads((claim / "report.json").read_text()) for name, claim in claims.items()}


def test_folders_name_tickers_and_give_parameters(runtime, folder):
    drop(folder, "_parameters", "# the vendor's habit\ncalendar = FX\n")
    drop(folder, "spy/_parameters", "calendar=XNYS")
    drop(folder, "spy/2016/own.csv")
    drop(folder, "all.csv", FRAME.assign(symbol="EURUSD").to_csv(index=False))

    take_all(runtime, folder)

    assert [stored_ticker(runtime, name).calendar for name in ("SPY", "EURUSD")] == ["XNYS", "FX"]
    assert reports(folder, "_done").keys() == {"own.csv", "all.csv"}
    assert not any((folder / "_taken").iterdir())


def test_failures_are_set_aside_with_their_report(runtime, folder):
    drop(folder, "A/prose.txt", "Dear customer,\nyour files are late.\n")
    drop(folder, "A/empty.csv", "")
    drop(folder, "<b>/name.csv")
    drop(folder, "B/_parameters", "timezon=UTC")
    drop(folder, "B/parameter.csv")
    drop(folder, "C/large.csv", CSV * 2)

    take_all(with_settings(runtime, max_upload_bytes=len(CSV)), folder)

    errors = {name: report["error"] for name, report in reports(folder, "_failed").items()}
    assert errors.pop("prose.txt")["detail"]
    assert {name: error["code"] for name, error in errors.items()} == {
        "empty.csv": "empty_file",
        "name.csv": "invalid_ticker",
        "parameter.csv": "unknown_parameter",
        "large.csv": "body_too_large",
    }


def test_files_go_in_the_order_written(runtime, folder):
    for second, name in enumerate(["z.csv", "a.csv", "m.csv"]):
        os.utime(drop(folder, f"A/{name}"), (second, second))
    watcher(runtime, folder).scan()
    assert [job.parameters["file_name"][0] for job in all_jobs(runtime)] == list("zam")


def test_temporary_names_and_links_are_left(runtime, folder, tmp_path):
    for name in ("A/.day.csv.x7Yq", "A/day.csv.part", "A/day.TMP"):
        drop(folder, name)
    (folder / "A/link.csv").symlink_to(drop(tmp_path, "elsewhere/private.csv"))
    (folder / "B").symlink_to(tmp_path / "elsewhere")
    watcher(runtime, folder).scan()
    assert all_jobs(runtime) == []


def test_a_file_is_taken_only_after_it_has_stopped_growing(runtime, folder, monkeypatch):
    patient = watcher(with_settings(runtime, watch_settle_seconds=30), folder)

    def jobs_at(second):
        with monkeypatch.context() as patch:
            patch.setattr(watching, "monotonic", lambda: second)
            patient.scan()
        return [job.parameters["file_bytes"] for job in all_jobs(runtime)]

    drop(folder, "A/day.csv", CSV[:500])
    assert jobs_at(0) == jobs_at(29) == []
    drop(folder, "A/day.csv")
    assert jobs_at(31) == jobs_at(60) == []
    assert jobs_at(61) == [len(CSV)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_a_stalled_writers_file_is_left(runtime, folder):
    with drop(folder, "A/day.csv").open("a"):
        watcher(runtime, folder).scan()
        assert all_jobs(runtime) == []
    watcher(runtime, folder).scan()
    assert len(all_jobs(runtime)) == 1


@pytest.mark.parametrize("submitted", [False, True])
def test_a_crash_on_either_side_of_accepting_gives_one_job(runtime, folder, submitted):
    drop(folder, "A/day.csv")
    submit = watching.submit_file

    def crash(*arguments):
        if submitted:
            submit(*arguments)
        raise SystemExit

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(watching, "submit_file", crash)
        with pytest.raises(SystemExit):
            watcher(runtime, folder).scan()
    take_all(runtime, folder)

    assert [job.id for job in all_jobs(runtime)] == [reports(folder, "_done")["day.csv"]["job_id"]]


def test_several_watchers_take_each_file_once(runtime, folder):
    for number in range(12):
        drop(folder, f"T{number}/day.csv")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: watcher(runtime, folder).scan(), range(12)))
    assert sorted(job.lane for job in all_jobs(runtime)) == sorted(f"T{n}" for n in range(12))


def test_a_full_queue_delays_a_file_and_does_not_fail_it(runtime, folder):
    drop(folder, "A/day.csv")
    drop(folder, "B/next.csv")
    for done in (1, 2):
        take_all(with_settings(runtime, max_queued_jobs=1), folder)
        assert (len(reports(folder, "_done")), reports(folder, "_failed")) == (done, {})


def test_the_embedded_server_watches_by_itself(tmp_path, folder):
    with served(settings_for(tmp_path, watch_dir=folder, watch_settle_seconds=0.1)) as client:
        drop(folder, "A/day.csv")
        eventually(lambda: reports(folder, "_done"), "the file to be taken")
        assert len(client.measures("A")) == len(FRAME)
