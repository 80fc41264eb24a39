#!/bin/bash
# Makes goals as stages. It prints a line when one starts and one when it ends, with its whole
# output if it has failed, and after a minute of silence it says which are still running.
# Usage: stages.sh LOG_FOLDER [--count] [--jobs N] STAGE... [--nice STAGE...]
#
# The stages start in order, N at a time, and each compiles on every core. Those after --nice run
# beside them at a low priority, one for each core. A stage is a GOAL, or GOAL:OTHER if it must
# wait for the end of another. What one stage has made, a later one does not make again.
# With --count, a stage must report tests unless it is written +GOAL, and the last line is their sum.
set -uo pipefail

logs=$1 counting=false jobs=1 cores=$(nproc) urgent=() niced=()
shift
if [[ $1 == --count ]]; then counting=true && shift; fi
if [[ $1 == --jobs ]]; then jobs=$2 && shift 2; fi
while (($#)) && [[ $1 != --nice ]]; do urgent+=("$1") && shift; done
niced=("${@:2}")
mkdir -p "$logs" || exit

# These are by goal. Only a running stage has a pid.
declare -A pids=() niceness=() began=() counted=() ended=()
made=() all_passed=0 all_failed=0 last_line=0

# Prints how many tests a log reports as passed, failed and skipped. It reads cmocka's totals, our
# own PASS and FAIL lines, and pytest's summary. That summary replaces whatever came before it,
# since pytest quotes the output of a failing test.
count() {
    awk '/^\[ +(PASSED|FAILED|SKIPPED) +\] [0-9]+ test/ { n[tolower($2)] += $4 }
        /^PASS: / { n["passed"]++ }
        /^FAIL: / { n["failed"]++ }
        /^(=+ )?[0-9]+ [a-z]+(, [0-9]+ [a-z]+)* in [0-9.]+s/ {
            delete n
            gsub(/,/, "")
            for (i = 1; i < NF; i++) n[$(i + 1)] = $i
        }
        END { print n["passed"] + 0, n["failed"] + n["error"] + n["errors"],
            n["skipped"] + n["xfailed"] + n["xpassed"] }' "$1"
}

say() {
    printf '%-20s%s\n' "$1" "$2"
    last_line=$SECONDS
}

# start STAGE NICENESS MAKE_JOBS
start() {
    local goal=${1%:*}

    goal=${goal#+}
    say "$goal" started
    # The shell has a background command ignore Ctrl-C, and env undoes that.
    env --default-signal=INT,QUIT nice -n "$2" "${MAKE:-make}" --keep-going "$goal" -j "$3" \
        "${made[@]/#/--old-file=}" >"$logs/$goal.log" 2>&1 &
    pids[$goal]=$! niceness[$goal]=$2 began[$goal]=$SECONDS counted[$goal]=$counting
    if [[ $1 == +* ]]; then counted[$goal]=false; fi
}

# start_from QUEUE SLOTS NICENESS MAKE_JOBS
start_from() {
    local -n queue=$1
    local free=$2 goal

    for goal in "${!pids[@]}"; do free=$((free - (niceness[$goal] == $3))); done
    while ((free-- > 0 && ${#queue[@]} > 0)); do
        if [[ ${queue[0]} == *:* && ! ${ended[${queue[0]#*:}]:-} ]]; then return; fi
        start "${queue[0]}" "$3" "$4"
        queue=("${queue[@]:1}")
    done
}

finish() {
    local goal=$1 log=$logs/$1.log trouble='' tally='' passed failed skipped

    wait "${pids[$goal]}" || trouble=FAILED
    unset "pids[$goal]"
    ended[$goal]=yes
    read -r passed failed skipped < <(count "$log")
    if ((failed > 0)); then trouble=FAILED; fi
    if ((skipped > 0)); then trouble="FAILED: $skipped SKIPPED"; fi
    if ${counted[$goal]} && ((passed == 0)); then trouble=${trouble:-FAILED: no test ran}; fi
    failed=$((failed + skipped))
    if [[ $trouble ]]; then
        cat "$log"
        # A stage that crashed or did not build has reported no failure of its own.
        failed=$((failed > 0 ? failed : 1))
        trouble+=" (see $log)"
    else
        made+=("$goal")
    fi
    if ${counted[$goal]}; then printf -v tally '%4d of %d' "$passed" $((passed + failed)); fi
    say "$goal" "$(printf '%-12s%5d s  %s' "$tally" $((SECONDS - began[$goal])) "${trouble:-ok}")"
    all_passed=$((all_passed + passed)) all_failed=$((all_failed + failed))
}

# Gives pytest's progress, but not its 100%, since a stage may go on to another run.
remind() {
    local goal progress list=

    for goal in "${!pids[@]}"; do
        progress=$(sed -nE 's/.*\[ *([0-9]{1,2}%)\]$/ \1/p; s/.*\[100%\]$//p' "$logs/$goal.log" | tail -n 1)
        list+=", $goal$progress"
    done
    say "  after $((SECONDS / 60)) min" "still running: ${list#, }"
}

# Ctrl-C reaches the stages by itself, and they may take a moment to stop what they have started.
trap 'wait; exit 130' INT
trap 'kill "${pids[@]}" 2>/dev/null; wait; exit 143' TERM HUP

while ((${#urgent[@]} + ${#niced[@]} + ${#pids[@]} > 0)); do
    start_from urgent "$jobs" 0 "$cores"
    start_from niced "$cores" 10 1
    if ((${#pids[@]} == 0)); then
        echo "$0: these wait for a stage that never runs:" "${urgent[@]}" "${niced[@]}" >&2
        exit 2
    fi
    sleep 0.2
    if ((SECONDS - last_line >= ${STAGES_SILENCE:-60})); then remind; fi
    for goal in "${!pids[@]}"; do
        kill -0 "${pids[$goal]}" 2>/dev/null || finish "$goal"
    done
done
if $counting; then echo "$all_passed passed, $all_failed failed"; fi
((all_failed == 0))
