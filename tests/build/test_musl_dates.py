"""musl's strptime fills only the fields that it reads, while glibc's works out the others."""

import subprocess
from datetime import datetime, timezone

import pytest

SOURCES = "tests/build/candump_times.c tools/lib/logs/candump.c tools/lib/logs/dates.c tools/lib/logs/formats.c tools/lib/logs/token.c"


@pytest.mark.parametrize("compiler", ["musl-gcc", "gcc"])
def test_a_date_of_candump_has_its_month_and_day(make, tmp_path, compiler):
    program = tmp_path / "candump_times"
    kernel_headers = "-idirafter /usr/include -idirafter /usr/include/$$(gcc -print-multiarch)"
    make("--eval", f"times: ; {compiler} $(BASE_FLAGS) {kernel_headers} -o {program} {SOURCES}",
         "times")
    dates = [datetime(year, month, day, 19, 7, 56, tzinfo=timezone.utc)
             for year in (1970, 2000, 2021, 2024, 2100, 2104)
             for month in range(1, 13) for day in (1, 28)]
    dates.append(datetime(2024, 2, 29, tzinfo=timezone.utc))
    lines = [f"({date:%Y-%m-%d %H:%M:%S}.000250)  can0  0CFF0A80   [1]  52" for date in dates]
    times = subprocess.run([program, *lines], check=True, text=True, stdout=subprocess.PIPE).stdout
    assert list(map(int, times.split())) == [int(date.timestamp()) * 10**6 + 250 for date in dates]
