"""The feed under transactions that overlap, and across a restore."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from app.operations.backups import back_up, restore
from app.runtime import Runtime
from app.settings import Settings
from app.store import changes
from app.store.changes import Change, announce
from app.store.database import before_commit
from volcast.errors import ConflictError

on_postgres = pytest.mark.parametrize("runtime", ["postgresql"], indirect=True)


def read(database, cursor=None):
    with database.read() as connection:
        rows, cursor = changes.after(connection, cursor, 1000)
    return [row["ticker"] for row in rows], cursor


def publish(database, *symbols):
    for symbol in symbols:
        with database.write() as connection:
            announce(connection, Change("published", symbol))


@on_postgres
def test_a_transaction_that_is_overtaken_holds_nobody_up_and_comes_later(database):
    with database.write() as slow:
        announce(slow, Change("published", "SLOW"))
        publish(database, "QUICK")
        seen, cursor = read(database)

    assert (seen, read(database, cursor)[0]) == (["QUICK"], ["SLOW"])
    assert read(database)[0] == ["QUICK", "SLOW"]


def test_a_reader_misses_nothing_while_writers_race_and_some_fail(database):
    def write(number):
        luck = random.Random(number)
        with suppress(ZeroDivisionError), database.write() as connection:
            announce(connection, Change("published", str(number)))
            # Between drawing a position and committing, where a rival could slip past.
            before_commit(connection, lambda: time.sleep(luck.random() / 100))
            before_commit(connection, lambda: 1 / (number % 10))

    seen, cursor = [], None
    with ThreadPoolExecutor(8) as pool:
        writers = [pool.submit(write, number) for number in range(120)]
        while True:
            ended = all(writer.done() for writer in writers)
            new, cursor = read(database, cursor)
            seen += new
            if ended:
                break

    assert sorted(map(int, seen)) == [number for number in range(120) if number % 10]
    assert seen == read(database)[0]


def test_a_cursor_outlives_a_restore_only_if_the_backup_holds_it(runtime, tmp_path):
    publish(runtime.database, "A")
    _, kept = read(runtime.database)
    publish(runtime.database, "B")
    back_up(runtime, tmp_path / "backup")
    publish(runtime.database, "LOST")
    _, lost = read(runtime.database)

    with closing(Runtime.open(Settings.model_construct(data_dir=tmp_path / "new"))) as restored:
        restore(restored, tmp_path / "backup")
        for symbol in "CD":  # the lost position is beyond the end at first, and then taken again
            with pytest.raises(ConflictError, match="no such place"):
                read(restored.database, lost)
            publish(restored.database, symbol)

        assert read(restored.database, kept)[0] == ["B", "C", "D"]
