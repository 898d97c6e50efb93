# shellcheck shell=bash
# What scripts/test and scripts/system-tests share: runs of tests, some at the same time, and the count of results.

dotnet=$(command -v "${DOTNET:-dotnet}")
results=$PWD/artifacts/test-results
failed_checks=0

# The newest and the oldest first. Kernel.All and scripts/test list them too.
# shellcheck disable=SC2034 # The scripts use it.
kernels=(7.3 5.10 6.1 6.12 6.18)
newest_kernel=${kernels[0]}

# A guest keeps one CPU busy, except while it sleeps.
max_jobs=${JOBS:-$(($(nproc) + 1))}

# Filters on the traits in tests/Pagetide.SystemTests/Selection.
# shellcheck disable=SC2034
{
  on_host='Part!=Node&Part!=OneGuest'
  in_one_guest='Part=OneGuest'
  on_a_node='Part=Node&Part!=OneGuest&OtherKernel!=true'
}

# usage: share_of KERNEL
# The filter for that kernel's share of all tests. The newest kernel runs every test that it can.
share_of() {
  local filter="$on_a_node&Category!=Soak"
  [[ $1 == "$newest_kernel" ]] || filter+='&(Essential=true|ThisKernel=true)'
  echo "$filter"
}

rm -rf "$results"
mkdir -p "$results"

step() {
  echo "== $1 (at ${SECONDS}s)"
  "${@:2}"
}

# A check is not a test, so it counts only when it fails.
check() {
  step "$@" && return
  echo "FAILED: $1"
  failed_checks=$((failed_checks + 1))
  return 1
}

# usage: run_tests NAME PROJECT [FILTER]
# Prints its output in one piece at the end, since other runs may be printing too.
run_tests() {
  local name=$1 log=$results/$1.log start=$SECONDS status
  touch "$results/$name.unfinished"
  PATH=${test_path:-$PATH} "$dotnet" test "artifacts/bin/$2/debug/$2.dll" --nologo ${3:+--filter "$3"} \
    --logger "console;verbosity=${VERBOSITY:-minimal}" --logger "trx;LogFileName=$results/$name.trx" &>"$log"
  status=$?

  # A run that crashed, or found nothing to run, has no failed test to show for it.
  if ! grep -qs '<UnitTestResult ' "$results/$name.trx"; then
    if ((status == 0)) && [[ -n ${MAY_BE_EMPTY:-} ]]; then
      rm "$results/$name.unfinished"
      return
    fi
  elif ((status == 0)) || grep -q '<UnitTestResult .* outcome="Failed"' "$results/$name.trx"; then
    rm "$results/$name.unfinished"
  fi
  printf '== %s (%ss, ended at %ss)\n%s\n' "$name" $((SECONDS - start)) $SECONDS "$(<"$log")"
}

# usage: start_guest_tests NAME FILTER [KERNEL]
# Returns once the run has started, which waits for a free job.
start_guest_tests() {
  while (($(jobs -rp | wc -l) >= max_jobs)); do wait -n; done
  PAGETIDE_KERNEL=${3:-} run_tests "$1" Pagetide.SystemTests "$2" &
}

# usage: show_failures FILE.trx
# Names each test that did not pass, with the start of its message, since a long log is often read from its end.
show_failures() {
  awk -v run="$(basename "$1" .trx)" '
    /<UnitTestResult / {
      failed = !/ outcome="Passed"/
      if (failed && match($0, / testName="[^"]*/)) print "FAILED: " run ": " substr($0, RSTART + 11, RLENGTH - 11)
    }
    failed && sub(/.*<Message>/, "") { left = 3 }
    left-- > 0 {
      if (sub(/<\/Message>.*/, "")) left = 0
      print "  " substr($0, 1, 200)
    }' "$1" | sed 's/&quot;/"/g; s/&lt;/</g; s/&gt;/>/g; s/&amp;/\&/g'
}

# Ends with the line "N passed, N failed". A skipped test counts as failed.
finish() {
  local all passed failed file
  wait
  shopt -s nullglob
  if compgen -G "$results/measured-*.md" >/dev/null; then
    printf '%s\n' '== Measured in guests' '| Case | Kernel | Figure | Stock | pagetide |' '|---|---|---|--:|--:|'
    sort --version-sort "$results"/measured-*.md
  fi

  all=$(cat /dev/null "$results"/*.trx | grep -c '<UnitTestResult ')
  passed=$(cat /dev/null "$results"/*.trx | grep -c '<UnitTestResult .* outcome="Passed"')
  failed=$((failed_checks + all - passed))
  for file in "$results"/*.trx; do
    show_failures "$file"
  done
  for file in "$results"/*.unfinished; do
    echo "FAILED: $(basename "$file" .unfinished) did not run to its end"
    failed=$((failed + 1))
  done
  echo "$passed passed, $failed failed"
  exit $((failed > 0 || passed == 0))
}
