"""The build's short lines, and mk/stages.sh with a mock of make."""

import os
import re
import signal
import subprocess

import pytest

CMOCKA = "echo '[       OK ] one'; echo '[  PASSED  ] 3 test(s).' >&2"
CMOCKA_FAILURE = ("echo '[  FAILED  ] four'; echo '[  FAILED  ] 2 test(s), listed below:'; "
                  "echo '[  FAILED  ] four'; echo ' 2 FAILED TEST(S)'")


@pytest.fixture
def launch(root, script, tmp_path):
    """Starts goal0, goal1 and so on, which are these shell commands, in turn or as `plan` says.

    In a command, `await FILE` waits for another to make that file.
    """
    def start(*commands, options=("--count",), plan=None, **env):
        cases = "".join(f"goal{i}) {command};;\n" for i, command in enumerate(commands))
        make = script("make", "await() { timeout 60 sh -c \"until [ -e $1 ]; do sleep 0.05; done\""
                              f" || exit; }}\ncase $2 in\n{cases}esac")
        goals = plan.split() if plan else [f"goal{i}" for i in range(len(commands))]
        return subprocess.Popen(
            ["env", "--default-signal", root / "mk/stages.sh", "logs", *options, *goals],
            env={**os.environ, "MAKE": str(make), **env}, cwd=tmp_path, start_new_session=True,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return start


@pytest.fixture
def stages(launch):
    """Returns the exit status, and the lines but for those that announce a stage."""
    def run(*commands, **options):
        process = launch(*commands, **options)
        lines = process.communicate()[0].splitlines()
        return process.returncode, [line for line in lines if not line.endswith(" started")]
    return run


def test_a_file_is_one_short_line_unless_v_is_1(make, tmp_path):
    assert make(f"BUILD={tmp_path}", tmp_path / "lib/base/json.o") == "CC lib/base/json.c\n"
    assert " -std=c11 " in make("V=1", f"BUILD={tmp_path}", tmp_path / "lib/base/text.o")


def test_passing_stages_are_a_line_each_and_a_sum(stages, tmp_path):
    status, lines = stages(f"{CMOCKA}; {CMOCKA}", "echo '20 passed, 1 warning in 61.50s (0:01:01)'",
                           "echo '===== 100 passed in 2.00s ====='", "echo 'PASS: soak'")
    assert (status, len(lines), lines[-1]) == (0, 5, "127 passed, 0 failed")
    assert "[       OK ] one" in (tmp_path / "logs/goal0.log").read_text()


@pytest.mark.parametrize("command, total, word", [
    (f"{CMOCKA}; {CMOCKA_FAILURE}; exit 2", "6 passed, 2 failed", "FAILED"),
    (f"{CMOCKA}; {CMOCKA_FAILURE}", "6 passed, 2 failed", "FAILED"),
    ("echo '2 failed, 5 passed, 3 errors in 1.00s'; exit 2", "8 passed, 5 failed", "FAILED"),
    ("echo '== 1 error in 0.10s =='; exit 2", "3 passed, 1 failed", "FAILED"),
    ("echo 'FAIL: a'; echo 'PASS: b'; echo 'FAIL: c'; exit 2", "4 passed, 2 failed", "FAILED"),
    ("echo 'a.c:1: error: no'; exit 2", "3 passed, 1 failed", "FAILED"),
    (f"{CMOCKA}; kill -KILL $$", "6 passed, 1 failed", "FAILED"),
    ("true", "3 passed, 1 failed", "no test ran"),
    ("echo '5 passed, 2 skipped in 1.00s'", "8 passed, 2 failed", "2 SKIPPED"),
    ("echo '5 passed, 1 xfailed in 1.00s'", "8 passed, 1 failed", "1 SKIPPED"),
    (f"{CMOCKA}; echo '[  SKIPPED ] 1 test(s), listed below:'", "6 passed, 1 failed", "1 SKIPPED"),
    (f"{CMOCKA}; echo '9 passed in 1.00s'; echo '1 failed in 2.00s'; exit 2", "3 passed, 1 failed",
     "FAILED"),
])
def test_a_bad_stage_is_shown_and_counted_and_the_rest_still_run(stages, command, total, word):
    status, lines = stages(f"seq 500; {command}", CMOCKA)
    assert (status, lines[-1]) == (1, total)
    assert set(map(str, range(1, 501))) <= set(lines)
    assert word in lines[-3] and lines[-2].endswith("ok")
    assert sum(bool(re.fullmatch(r"\d+ passed, \d+ failed", line)) for line in lines) == 1


def test_without_counting_only_the_exit_status_matters(stages):
    status, lines = stages("echo noise", options=())
    assert (status, len(lines)) == (0, 1)
    status, lines = stages("echo cause; exit 2", "true", options=())
    assert (status, lines[0], len(lines)) == (1, "cause", 3)


@pytest.mark.parametrize("last, shown", [(" 40%", "goal0 40%"), ("100%", "goal0")])
def test_a_stage_is_announced_and_a_long_one_is_recalled(launch, tmp_path, last, shown):
    process = launch(f"echo '.. [ 20%]'; echo '.. [{last}]'; await go; echo 'PASS: a'", STAGES_SILENCE="1")
    assert process.stdout.readline().split() == ["goal0", "started"]
    assert any(line.endswith(f"still running: {shown}\n") for line in process.stdout)
    (tmp_path / "go").touch()
    assert process.stdout.read().endswith(" ok\n1 passed, 0 failed\n") and process.wait() == 0


def test_stages_run_side_by_side_and_their_failures_are_shown_apart(stages):
    status, lines = stages("echo a1; touch a; await b; echo a2; exit 2",
                           "await a; echo b1; touch b; echo b2; exit 2", plan="--jobs 2 goal0 goal1")
    assert (status, lines[-1]) == (1, "0 passed, 2 failed")
    assert sorted([lines[0:2], lines[3:5]]) == [["a1", "a2"], ["b1", "b2"]]


@pytest.mark.parametrize("plan", ["--jobs 2 goal0 goal1 goal2", "--jobs 3 goal0 goal1 goal2:goal0",
                                  "--jobs 2 goal0 goal1 --nice goal2:goal0"])
def test_a_stage_waits_for_its_turn(launch, plan):
    output = launch("true", "await last", "touch last", options=(), plan=plan).communicate()[0]
    events = [(line.split()[0], line.split()[-1]) for line in output.splitlines()]
    assert events[:4] == [("goal0", "started"), ("goal1", "started"), ("goal0", "ok"), ("goal2", "started")]
    assert sorted(events[4:]) == [("goal1", "ok"), ("goal2", "ok")]


def test_a_niced_stage_gives_way_and_the_others_use_every_core(stages, tmp_path):
    status, _ = stages("echo $(nice) $3 $4; await a", "echo $(nice) $3 $4; touch a", options=(),
                       plan="goal0 --nice goal1")
    assert status == 0
    assert [(tmp_path / f"logs/goal{i}.log").read_text() for i in range(2)] == [
        f"{os.nice(0)} -j {len(os.sched_getaffinity(0))}\n", f"{min(os.nice(0) + 10, 19)} -j 1\n"]


def test_a_stage_that_only_builds_needs_no_test_but_must_succeed(stages):
    assert stages("true", CMOCKA, plan="+goal0 goal1")[1][-1] == "3 passed, 0 failed"
    assert stages("exit 2", CMOCKA, plan="+goal0 goal1:goal0")[1][-1] == "3 passed, 1 failed"


def test_a_goal_is_made_again_only_if_it_failed(root, tmp_path):
    (tmp_path / "Makefile").write_text(".PHONY: good bad last\nlast: good bad\n"
                                       "good: ; echo $@ >>made\nbad: ; echo $@ >>made; false\n")
    subprocess.run([root / "mk/stages.sh", "logs", "good", "bad", "last"], cwd=tmp_path,
                   env={"PATH": os.environ["PATH"]})
    assert (tmp_path / "made").read_text().split() == ["good", "bad", "bad"]


def test_waiting_for_a_stage_that_is_not_there_is_an_error(stages):
    status, lines = stages(CMOCKA, CMOCKA, plan="goal0 goal1:gaol0")
    assert status == 2 and "goal1:gaol0" in lines[-1]


@pytest.mark.parametrize("send, number", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_an_interruption_ends_every_stage_and_starts_no_other(launch, tmp_path, send, number):
    def slow_to_stop(name):
        return (f"trap 'sleep 0.3; touch stopped-{name}; exit 2' INT TERM; touch {name}; "
                "for i in $(seq 600); do sleep 0.1; done")

    process = launch(slow_to_stop("a"), slow_to_stop("b"), "await a; await b", "true",
                     plan="--jobs 2 goal0 +goal2 goal3:goal0 --nice goal1")
    assert any(line.endswith(" ok\n") for line in process.stdout)
    send(process.pid, number)
    assert process.wait() == 128 + number
    assert {path.name for path in tmp_path.glob("stopped-*")} == {"stopped-a", "stopped-b"}
    assert process.stdout.read() == ""


def test_a_unit_program_that_crashes_is_a_failure_beside_the_others(make, script):
    programs = [script("crashes", "kill -SEGV $$"), script("fails", f"{CMOCKA_FAILURE}; exit 2"),
                script("passes", CMOCKA)]
    output = make("--eval", f"each: ; $(call run_each,{' '.join(map(str, programs))})", "each",
                  status=2)
    assert re.findall("^FAIL: .*", output, re.MULTILINE) == [f"FAIL: {programs[0]}"]
    assert "[  PASSED  ] 3" in output
