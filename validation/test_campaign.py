"""The campaign of random circuits, and its bookkeeping."""

import pytest

from validation import campaign
from validation.campaign_circuits import FAMILIES, random_circuit


@pytest.mark.full
@pytest.mark.parametrize(("command", "share"), [("run", 0.7), ("spectrum", 0.95)])
def test_150_random_circuits(command, share, seed, request):
    cache = request.config.cache.mkdir("campaign")
    records = [campaign.trial(command, seed - 1, number, cache=cache) for number in range(150)]
    campaign.print_summary(records)
    summary = campaign.summary_of(records)
    assert summary.largest_z < 4.5
    assert not summary.false_bounds
    assert summary.passed >= share * summary.circuits
    assert 0.5 < summary.mean_square < 1.5


def test_a_circuit_depends_only_on_the_seed_and_its_number():
    assert random_circuit(3, 8).values == random_circuit(3, 8).values != random_circuit(4, 8).values
    assert [random_circuit(0, number).family for number in range(len(FAMILIES))] == list(FAMILIES)


def test_the_summary_scores_those_that_pass_and_counts_false_bounds():
    def record(ok, *transitions, method="paths"):
        return {"ok": ok, "method": method, "transitions": transitions, "right": [5.0, 6.0], "right_errors": [0, 0]}

    records = [
        record(True, [5.1, 0.1, True], [5.7, 0.1, True]),
        record(True, [5.0, 1e-6, True], [6.0, 1e-6, True], method="exact"),
        record(False, [1.0, 1.3, False], None),
        record(False, [3.0, 3.0, False], [9.0, 0.1, True]),
    ]
    assert campaign.summary_of(records) == pytest.approx((4, 2, 3.0, 2, 5.0, 1))


def test_the_core_methods_array_modes_take_their_places_among_the_levels():
    record = campaign.trial("spectrum", 0, 26)
    assert record["method"] == "core"
    assert max(map(abs, campaign.z_scores(record))) < 4.5
    assert record["transitions"][1][1] > 10 * record["transitions"][0][1]  # an array mode, which is known less well


def test_shards_append_each_circuit_once(tmp_path, capsys):
    out = tmp_path / "spectrum.jsonl"
    for shard in ("1/2", "0/2", "1/2"):
        campaign.main(["spectrum", "--first", "5", "--count", "3", "--shard", shard, "--out", str(out)])
    assert [record["number"] for record in campaign.read([out])] == [6, 7, 5]
    assert "3 of   3 pass" in capsys.readouterr().out
