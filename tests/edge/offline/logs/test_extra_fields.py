import pytest

from hal.errors import InputError


def log_of(*cells, header="time,ghi"):
    delimiter = header[len("time")]
    return f"{header}\n" + "".join(f"2024-06-21 12:{n:02}:00{delimiter}{each}\n" for n, each in enumerate(cells))


@pytest.mark.parametrize(
    "content",
    [
        log_of("812.5,3,0", "640,3,0"),
        log_of("812.5", "640,checked"),
        log_of("812.5,-6999", "640,-6999,1"),
        log_of("812,5;3", "640;3", header="time;ghi"),
        log_of("20,812.5,7", "21,640,8", header="time,temp,Global"),
    ],
)
def test_unnamed_fields_at_the_end_are_ignored_with_a_remark(read, content):
    log = read(content)
    assert log.ghi.tolist() == [812.5, 640]
    assert "more fields than the header has names" in log.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        log_of("812,5", "640,0"),
        log_of("812.5", "640.5", "874,3"),
        log_of("1,013.5", "1,020.5"),
        log_of("20,5,812,5", "21,5,640,0", header="time,temp,ghi"),
        log_of("250,812.5", "500,640.5"),
    ],
    ids=["decimal commas", "one decimal comma", "thousands", "an earlier column", "milliseconds"],
)
def test_a_comma_that_may_have_split_a_number_is_refused(read, content):
    with pytest.raises(InputError, match="a comma may have split a number"):
        read(content)


def test_the_user_can_say_that_whole_numbers_have_no_decimal_comma(read):
    content = log_of("812,5", "640,0")
    with pytest.raises(InputError, match="--decimal point"):
        read(content)
    assert read(content, decimal="point").ghi.tolist() == [812, 640]
