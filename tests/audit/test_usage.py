import pytest

import ledscope


def test_summary(log):
    path = log(
        "0.0 W 3C 4F 00|W 3C 00 01|W 3C 26 01 01|W 3C 01 80 80|W 3C 25 00|0.1 W 3C 01 80 "
        "00|W 3C 25 00|0.4 W 3C 25 00"
    )
    (summary,) = ledscope.replay(path).summaries
    assert (summary.frames, summary.frame_rate, summary.peak_total) == (3, 5, 1)
    assert summary.mean_total == pytest.approx((1 * 0.1 + 0.5 * 0.3) / 0.4)
