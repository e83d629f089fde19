import random
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from edge.outputs.messages import encode, measurement_message
from edge.unit.store.journal import Journal, Tally
from hal.sensors import Reading
from tests.edge.unit.rig import NOON, query


def fill(journal, count):
    for n in range(count):
        journal.add_reading(Reading(NOON + timedelta(seconds=5 * n), n, 21.5))
        if n % 500 == 499:
            journal.commit()


def test_past_its_size_the_journal_drops_its_oldest_readings(tmp_path):
    with closing(Journal(tmp_path, max_mb=1)) as journal:
        fill(journal, 100_000)
    ((first, last, kept),) = query(tmp_path, "SELECT min(ghi), max(ghi), count(*) FROM readings")
    assert (last, kept) == (99_999, last - first + 1)
    assert 0.9e6 < (tmp_path / "journal.sqlite").stat().st_size < 1.1e6


def test_a_flapping_fault_cannot_fill_the_disk(tmp_path):
    with closing(Journal(tmp_path, max_mb=1)) as journal:
        for n in range(20_000):
            journal.add_event(NOON, "camera", None if n % 2 else "no frame came")
            if n % 100 == 0:
                journal.commit()
    assert query(tmp_path, "SELECT count(*) FROM events")[0][0] < 2200


def test_a_journal_from_a_later_release_is_set_aside_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as later:
        later.executescript("CREATE TABLE unheard_of (x); PRAGMA user_version = 2")
    whole = (tmp_path / "journal.sqlite").read_bytes()
    with closing(Journal(tmp_path, max_mb=1)) as journal:
        assert "later release" in journal.take_set_aside().text
        assert journal.write_error is None
    assert (tmp_path / "journal.aside-1").read_bytes() == whole


@pytest.mark.parametrize("pages", [[9], [20], [20, 21, 22, 23], [12, 40, 55]])
def test_of_a_backlog_with_bad_pages_all_the_rest_is_delivered_in_order(tmp_path, pages):
    with closing(Journal(tmp_path, max_mb=10)) as journal:
        fill(journal, 2000)
    with (tmp_path / "journal.sqlite").open("r+b") as file:
        for page in pages:
            file.seek(1024 * page)
            file.write(b"\xff" * 1024)
    delivered = []
    with closing(Journal(tmp_path, max_mb=10)) as journal:
        journal.add_reading(Reading(NOON + timedelta(days=1), 2000))
        for _ in range(15):
            for serial, reading in journal.undelivered(200):
                delivered.append(reading.ghi)
                journal.mark_delivered(serial)
            journal.commit()
        assert "is damaged" in journal.take_set_aside().text
    assert delivered == sorted(set(delivered))
    assert (delivered[-1], len(delivered) >= 2000 - 45 * len(pages)) == (2000, True)


@pytest.mark.parametrize(
    "poison",
    [
        lambda journal: journal.add_event(NOON, "disk", "cannot write \udcff"),
        lambda journal: journal.add_forecast(0, None, "\udcff"),
        lambda journal: journal.add_forecast(1e30, None, ""),
        lambda journal: journal.add_scores(NOON.date(), [Tally(60, 1, -1, 1, 1)]),
    ],
)
def test_a_value_that_cannot_be_stored_costs_neither_the_journal_nor_a_reading(tmp_path, poison):
    with closing(Journal(tmp_path, 1)) as journal:
        fill(journal, 10)
        poison(journal)
        journal.commit()
        assert (journal.write_error, journal.take_set_aside()) == (None, None)
    assert query(tmp_path, "SELECT count(*) FROM readings") == [(10,)]


def test_someone_elses_lock_only_delays_the_writing(tmp_path):
    with closing(Journal(tmp_path, 1)) as journal, closing(sqlite3.connect(tmp_path / "journal.sqlite")) as other:
        other.execute("BEGIN IMMEDIATE")
        fill(journal, 500)
        assert ("locked" in journal.write_error, journal.take_set_aside()) == (True, None)
        other.rollback()
    assert query(tmp_path, "SELECT count(*) FROM readings") == [(500,)]


def test_no_flipped_bit_raises_or_yields_what_cannot_be_sent(tmp_path):
    with closing(Journal(tmp_path, 1)) as journal:
        fill(journal, 100)
    whole, rng = (tmp_path / "journal.sqlite").read_bytes(), random.Random(0)
    for trial in range(300):
        (folder := tmp_path / str(trial)).mkdir()
        spoilt = bytearray(whole)
        spoilt[rng.randrange(len(whole))] ^= 1 << rng.randrange(8)
        (folder / "journal.sqlite").write_bytes(spoilt)
        with closing(Journal(folder, 1)) as journal:
            fill(journal, 1)
            sent = [encode(measurement_message("roof", reading)) for _, reading in journal.undelivered(200)]
            assert sent or journal.write_error or journal.take_set_aside()


def test_while_the_file_does_not_answer_nothing_overtakes_its_backlog(tmp_path):
    with closing(Journal(tmp_path, 1)) as journal:
        fill(journal, 501)
        journal._base.set_progress_handler(lambda: True, 1)
        assert journal.undelivered(9) == []
        journal._base.set_progress_handler(None, 1)
        assert journal.undelivered(9)[0][1].ghi == 0
