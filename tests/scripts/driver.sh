# tests/run itself, in a tree of its own whose one script prints what it is told to.
. tests/tap.sh
mkdir -p "$scratch/tests/cases" "$scratch/tests/scripts"
cp tests/run tests/cases.awk "$scratch/tests"
cat >"$scratch/tests/scripts/say.sh" <<'END'
cat
echo "cpus $BELLOWS_CPUS"
eval "${1:-}"
END

# judged NAME STATUS PATTERN LINE...: a case with these lines makes tests/run end so.
judged() {
  name=$1 status=$2 pattern=$3
  shift 3
  printf '%s\n' '[case]' 'script = say' "$@" >"$scratch/tests/cases/area.cases"
  tap_run "$name" "$status" "$pattern" "$scratch/tests/run" area/case
}
good='stdin = ok 1\n1..1\n'
judged 'a complete plan passes, once for each CPU count' 0 '^2 passed, 0 failed$' "$good" 'cpus = 1 4'
judged 'each run is judged by itself' 1 '^1 passed, 1 failed$' "$good" 'cpus = 1 4' 'expect = ^cpus 4$'
judged '"not ok" fails despite status 0' 1 '^0 passed, 1 failed$' 'stdin = not ok 1\n1..1\n'
judged 'a missing plan fails' 1 'expected one TAP plan' 'stdin = ok 1\n'
judged 'a short run fails' 1 'planned 2 tests, ran 1' 'stdin = ok 1\n1..2\n'
judged 'an empty plan fails' 1 'planned 0 tests' 'stdin = 1..0\n'
judged 'a wrong status fails' 1 'status 3, expected 0' "$good" "args = 'exit 3'"
judged 'an expected failure passes' 0 '^1 passed' "args = 'exit 3'" 'status = 3' 'expect = cpus'
judged 'every expect line must match' 1 "no line matches /it's/" "$good" "expect = it's" 'expect = cpus'
judged 'a reject line must not' 1 'a line matches /cpus/' "$good" 'reject = cpus'
judged 'a hang fails' 1 'no end within 0.2 s' "$good" "args = 'exec sleep 20'" 'timeout = 0.2'
judged 'a target that does not build fails' 1 'it does not build' "$good" 'needs = nothing'
judged 'a case that checks no output is refused' 2 'area.cases:1: .*needs an expect' 'status = 3'
judged 'a misspelt key is refused' 2 'area.cases:3: unknown key expcet' 'expcet = x'
judged 'a case may be run by name' 0 '^1 passed, 0 failed$' "$good" '[other]' 'script = say'
tap_run 'an unknown name is refused' 2 'no area or case is named nowhere' "$scratch/tests/run" nowhere
tap_done
