"""The trainer on a real store, polled by hand."""

import pytest
from prometheus_client import REGISTRY

from anysched_common.wire.estimates import encode_run
from anysched_estimator import learner
from anysched_estimator.estimator import estimate_with
from anysched_estimator.settings import EstimatorSettings
from anysched_estimator.trainer import Trainer
from tests.estimator.builders import profile, run, run_of, runs, waited

LATER = 1e6


def started(store, training="combined", history=(), retention=10_000, **values):
    trainer = Trainer(store, EstimatorSettings(**values), training, retention)
    trainer.start_from({"p": history})
    trainer.poll(0)
    return trainer


def full_ms(trainer, **known):
    [estimate] = estimate_with(trainer.model, [profile(**known)], EstimatorSettings())
    return pytest.approx(estimate.times_ms[-1])


def errors():
    names = ("anysched_estimator_error_ratio_count", "anysched_estimator_error_ratio_sum")
    return [REGISTRY.get_sample_value(name, {"problem": profile().problem}) or 0 for name in names]


@pytest.mark.parametrize(("training", "expected"), [("offline", 100), ("combined", 300)])
def test_only_combined_training_refines_the_starting_history(open_store, training, expected):
    store = open_store()
    store.add([encode_run(run("before", 800))])
    trainer = started(store, training, runs(7))
    store.add([encode_run(run("after", 800))])
    trainer.poll(1)
    assert full_ms(trainer) == expected
    assert store.last_numbers() == {"p": 2}


def test_censored_runs_reach_the_model_and_push_no_whole_run_out(open_store):
    store = open_store()
    store.add(map(encode_run, runs(7)))
    trainer = started(store, retention=7)
    store.add(encode_run(waited(number, None, 900, size=9)) for number in range(50))
    trainer.poll(1)
    [estimate] = trainer.model("p").estimate([profile(9)])
    assert (estimate.times_ms[-1], estimate.first_solution_ms > 900) == (100, True)


def test_a_changed_rule_reprocesses_stored_curves(open_store):
    store = open_store()
    message = encode_run(run_of([(0, 1000), (10, 200), (900, 100)]))
    for number in range(7):
        message.id = str(number)
        store.add([message])
    assert full_ms(started(store)) == 900
    assert full_ms(started(store, tail_cut="slope")) == 10


def test_a_start_reads_every_page(open_store):
    store = open_store()
    store.add(map(encode_run, runs(600, "old") + runs(7, "new", full_ms=5)))
    assert full_ms(started(store)) == 5


def test_training_rests_in_proportion_to_its_cost_and_holds_up_no_other_problem(open_store):
    store = open_store()
    trainer = started(store)
    store.add(map(encode_run, runs(7, "first")))
    trainer.poll(1)
    store.add(map(encode_run, runs(7, "second", full_ms=5) + runs(7, problem="q", full_ms=9)))
    trainer.poll(1)
    assert (full_ms(trainer), full_ms(trainer, problem="q")) == (100, 9)
    trainer.poll(LATER)
    assert full_ms(trainer) == 5


def test_retention_forgets_old_runs_but_not_the_starting_history(open_store):
    store = open_store()
    store.add(map(encode_run, runs(7, "old", size=5, full_ms=500) + runs(7, "new", size=6)))
    trainer = started(store, history=runs(7, "start", size=1, full_ms=20), retention=7)
    assert (full_ms(trainer, size=5), full_ms(trainer, size=1)) == (100, 20)


def test_a_run_both_stored_and_in_the_starting_history_counts_once(open_store):
    store = open_store()
    store.add(map(encode_run, runs(6)))
    assert started(store, history=runs(6)).model("p") is None


def test_a_failure_to_learn_is_logged_and_counted_and_the_last_model_stays(
    open_store, monkeypatch, caplog
):
    def failures():
        return REGISTRY.get_sample_value("anysched_estimator_failures_total", {"kind": "learn"})

    def exhausted(*_):
        raise MemoryError

    store, before = open_store(), failures()
    trainer = started(store, history=runs(7))
    store.add(map(encode_run, runs(7, "new", full_ms=5)))
    with monkeypatch.context() as patch:
        patch.setattr(learner, "ProgressModel", exhausted)
        trainer.poll(1)
    assert (full_ms(trainer), failures()) == (100, before + 1)
    assert "cannot learn" in caplog.text
    store.add([encode_run(run("next", 5))])
    trainer.poll(LATER)
    assert full_ms(trainer) == 5


def test_error_is_measured_before_learning_and_not_again_at_a_start(open_store):
    store = open_store()
    store.add([encode_run(run("stored"))])
    count, total = errors()
    trainer = started(store, history=runs(7))
    store.add([encode_run(run("whole", 400)), encode_run(run("cut", censored=True))])
    trainer.poll(1)
    assert errors() == pytest.approx([count + 1, total + 0.75])
