import gzip
import random
import tracemalloc

import numpy as np
import pytest

from graphstore.learning import drives as drives_module
from graphstore.learning.drives import DriveReader, read_drives
from schemas.errors import InputError
from schemas.feeds import logs

START = 1_750_000_000
HEADER = "vehicle_id,trip_id,time,lat,lon"


def rows(metres, vehicle="v", trip="", start=START):
    """A fix every 10 s, so far north."""
    return [f"{vehicle},{trip},{start + 10 * n},{41 + at / 111_195:.6f},-8" for n, at in enumerate(metres)]


def moving(since_m, fixes):
    return [since_m + 100 * step for step in range(fixes)]


@pytest.fixture
def read(tmp_path):
    def read(lines, name="log.csv", header=HEADER, encode=str.encode, **options):
        (tmp_path / name).write_bytes(encode("\n".join([header, *lines])))
        reader = DriveReader(**options)
        drives = sorted(
            (d for batch in reader.batches(tmp_path / name) for d in batch), key=lambda d: d.time[0]
        )
        return drives, reader.tally

    return read


@pytest.mark.parametrize(
    ("lines", "durations_s"),
    [
        (rows(moving(0, 10) + [1_000] * 10 + moving(1_100, 10)), [290]),
        (rows(moving(0, 10) + [1_000, 1_010] * 15 + moving(1_100, 5)), [100, 50]),
        (rows(moving(0, 10) + [1_000] * 30 + moving(1_100, 5), trip="t"), [100, 50]),
        (rows([0] * 30 + moving(100, 10)), [100]),
        (rows([0] * 300 + moving(100, 10), trip="t"), [100]),
        (rows(moving(0, 10)) + rows(moving(1_500, 5), start=START + 400), [90, 40]),
        (rows(moving(0, 10), trip="a") + rows(moving(1_000, 5), trip="b", start=START + 100), [90, 40]),
        (rows([0, 60, 0, 50] * 10), []),
    ],
    ids=[
        "red light",
        "service",
        "service in a trip",
        "parked",
        "long wait",
        "silence",
        "trips",
        "noise",
    ],
)
def test_a_log_is_cut_into_drives(read, lines, durations_s):
    assert [drive.duration_s for drive in read(lines)[0]] == durations_s


def test_a_rare_wait_within_a_trip_is_traffic(read):
    others = [line for n in range(1, 12) for line in rows(moving(0, 10), trip=n, start=START + 1_000 * n)]
    held_up = rows(moving(0, 10) + [1_000] * 30 + moving(1_100, 5), trip="t")
    assert read(held_up + others)[0][0].duration_s == 440


def test_spikes_are_removed_and_a_leap_ends_a_drive(read):
    (drive,), tally = read(rows([*moving(0, 5), 9_000, 9_010, *moving(700, 5)]))
    assert (len(drive.time), drive.is_direct, tally.dropped_fixes) == (10, True, {"GPS jumps": 2})
    assert [drive.is_direct for drive in read(rows(moving(0, 8) + moving(9_000, 8)))[0]] == [False, False]


def test_bad_fixes_are_counted_and_the_rest_is_used(read, monkeypatch):
    monkeypatch.setattr(logs, "PART_BYTES", 300)
    good = rows(moving(0, 30))
    _, tally = read(
        [*good, good[3], f"v,,{START + 5},0,0", "v,,4000000000,41,-8", f"v,,{START + 6},north,-8"]
    )
    assert (tally.fixes, sum(tally.dropped_fixes.values()), len(tally.dropped_fixes)) == (34, 4, 4)
    assert "log.csv, row 35, column 'lat'" in tally.first_problem


@pytest.mark.parametrize(
    "encode", [str.encode, lambda text: gzip.compress(text.encode()), lambda text: text.encode("utf-16")]
)
def test_neither_parts_nor_the_order_of_rows_change_the_drives(read, monkeypatch, encode):
    lines = [
        line for n in range(9) for line in rows(moving(50 * n, 20), f"v{n % 3}", start=START + 1_000 * n)
    ]
    whole = read(lines)[0]
    random.Random(0).shuffle(lines)
    monkeypatch.setattr(logs, "PART_BYTES", 400)
    parted = read(lines, header=f"Export of 1 May\n\n{HEADER}", encode=encode)[0]
    assert len(whole) == 9 and [drive.key for drive in parted] == [drive.key for drive in whole]


def test_memory_does_not_grow_with_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "PART_BYTES", 20_000)
    monkeypatch.setattr(drives_module, "_BATCH_FIXES", 500)
    peaks = []
    for weeks in (3, 3, 24):
        lines = (line for week in range(weeks) for line in rows(moving(0, 500), start=START - 604_800 * week))
        (tmp_path / "log.csv").write_text("\n".join([HEADER, *lines]))
        tracemalloc.start()
        assert sum(1 for _ in read_drives([tmp_path / "log.csv"])) == weeks
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_gpx_classes_and_local_times_are_read(read):
    points = [f'<trkpt lat="41.00{n}" lon="-8"><time>2025-06-01T08:00:{n}0Z</time></trkpt>' for n in range(6)]
    (gpx,), _ = read([*points, "</trkseg></trk></gpx>"], "van7.gpx", "<gpx><trk><trkseg>")
    lines = [f"2025-06-01 09:00:{n}0;41,00{n};-8;Truck" for n in range(6)]
    (table,), _ = read(lines, header="Timestamp;Latitude;Longitude;Vehicle class", time_zone="Europe/Lisbon")
    assert np.array_equal(gpx.time, table.time)
    assert (gpx.vehicle_id, gpx.key, table.vehicle.kind) == ("van7", table.key, "truck")


@pytest.mark.parametrize(
    ("header", "line", "cause"),
    [
        ("lat,lon", "41,-8", "no column for time"),
        ("time,lat,lon", "2025-06-01 09:00,41,-8", "names no time zone"),
        ("time,lat,lon,vehicle_class", f"{START},41,-8,hovercraft", "'hovercraft' is not a vehicle class"),
        ("", "", "it is empty"),
    ],
)
def test_what_is_no_log_is_refused(read, header, line, cause):
    with pytest.raises(InputError, match=cause):
        read([line], header=header)
