# shellcheck shell=bash
# Runs in the guest: two users' jobs, each in a new cgroup with new files, for ever. It prints a dot for each job.
# The streams are paced, so that the soak can run beside other work.

paced() {
  pv --quiet --no-splice --rate-limit 16m "$@"
}

large_read() {
  truncate -s 320M input
  paced input >/dev/null
}

small_reads() {
  truncate -s 512K input-{1..128}
  paced input-* >/dev/null
}

checkpoint() {
  paced --stop-at-size --size 128m /dev/zero >output
}

killed_in_mid_stream() {
  truncate -s 1T input
  timeout --signal=KILL 3 bash -c 'paced input >/dev/null' || true
}

run_job() {
  local user=$1 workload=$2 limit=$3 directory cgroup
  directory=$(mktemp -d -p /data)
  cgroup=/sys/fs/cgroup/${directory##*/}
  chown "$user" "$directory"
  mkdir "$cgroup"
  echo "$limit" >"$cgroup/memory.max"
  (
    echo $BASHPID >"$cgroup/cgroup.procs"
    cd "$directory" && setpriv --reuid="$user" --regid="$user" --init-groups bash -ec "$workload" 2>/dev/null
  )
  until rmdir "$cgroup" 2>/dev/null; do sleep 0.2; done

  # Its files stay a while, so that the node's cache is full.
  { sleep 60 && rm -r "$directory"; } &
  echo -n .
}

run_jobs() {
  while :; do
    for workload in large_read killed_in_mid_stream small_reads checkpoint; do
      run_job "$1" $workload "$2"
    done
    sleep $((RANDOM % 8))
  done
}

export -f paced large_read small_reads checkpoint killed_in_mid_stream
echo +memory >/sys/fs/cgroup/cgroup.subtree_control
run_jobs alice max &
alice=$!
run_jobs bob 96M &
wait -n $alice $!
