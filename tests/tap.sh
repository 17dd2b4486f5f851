# shellcheck shell=sh
# The Test Anything Protocol, for tests/scripts/. A script starts in the repository's root with `. tests/tap.sh`,
# may use the folder $scratch, and ends with `tap_done`.
tap_count=0 tap_failures=0
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM

# tap_ok NAME COMMAND...: the command succeeds.
tap_ok() {
  tap_name=$1
  shift
  tap_count=$((tap_count + 1))
  if "$@"; then
    printf 'ok %s - %s\n' "$tap_count" "$tap_name"
  else
    printf 'not ok %s - %s\n' "$tap_count" "$tap_name"
    tap_failures=$((tap_failures + 1))
    return 1
  fi
}

# tap_equal NAME ACTUAL EXPECTED
tap_equal() {
  tap_ok "$1" test "$2" = "$3" || printf 'got:\n%s\nexpected:\n%s\n' "$2" "$3" | sed 's/^/# /'
}

# tap_run NAME STATUS PATTERN COMMAND...: the command ends with that status, and a line of its output or errors
# matches the extended regular expression. Both stay in $scratch/output.
tap_run() {
  tap_name=$1 tap_wanted=$2 tap_pattern=$3 tap_status=0
  shift 3
  "$@" >"$scratch/output" 2>&1 || tap_status=$?
  tap_ok "$tap_name" tap_ended_as_wanted || {
    printf '# status %s, expected %s and /%s/\n' "$tap_status" "$tap_wanted" "$tap_pattern"
    tail -n 20 "$scratch/output" | sed 's/^/# /'
  }
}

tap_ended_as_wanted() { [ "$tap_status" = "$tap_wanted" ] && grep -aEq -e "$tap_pattern" "$scratch/output"; }

tap_done() {
  echo "1..$tap_count"
  [ "$tap_failures" = 0 ]
}
