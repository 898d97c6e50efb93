#!/bin/bash
# Measures the cases of docs/results.md, or those named as arguments, and prints Markdown tables of all results so far.
# The name "readme" stands for the cases of the README's tables.
# It needs root and an otherwise idle machine. Some arms change kernel settings, and restore them.
#   ROUNDS=5  ROUND_SECONDS=1.5  ARMS=(each case's own)  LIMIT_MIB=512  DIR=/var/tmp  OUT=artifacts/bench  DIST=dist
# The noise commands expand $PAGETIDE_BENCH_FILE themselves.
# shellcheck disable=SC2016
set -euo pipefail
cd "$(dirname "$0")/.."

rounds=${ROUNDS:-5} seconds=${ROUND_SECONDS:-1.5} dir=${DIR:-/var/tmp} out=${OUT:-artifacts/bench}
bench=${DIST:-dist}/pagetide-bench
last_cpu=$(($(nproc) - 1))

source scripts/bench/programs.bash

# In this order the cache changes its folios only once, and no floor arm has to go through the many small files.
every_case=("${program_cases[@]}" small ahead paced late first-cpu no-spare own-io own-io-mpi pread pread-paced mmap
  mmap-paced twice hot exec bursts stencil lammps write write-steps write-first-cpu files files-paced large-on-small
  large large-paced disk server paper dd tar fio {node,cgroup,files}-rate{,-large} startup)
readme_cases=("${programs[@]/%/-disk}" {cksum,tar-tiny}-slow small)
rivals=quiet,stock,pagetide,kswapd-pinned,floor

# Sets a case's arms, the folios of its cache, and its other options.
describe() {
  arms=quiet,stock,pagetide fill=small length=(--seconds "$seconds") options=() launcher=() scratch=$dir data='' input=''
  if [[ " ${every_case[*]} " != *" $1 "* ]]; then
    echo "There is no case '$1'. Choose from: readme ${every_case[*]}" >&2
    exit 2
  fi

  case $1 in
    *-ram | *-disk | *-one-cpu | *-slow | *-unlimited) describe_program "$1" ;;
    small) arms=all ;;
    # As on bare metal: by default a guest with free page reporting only steers for the nodes.
    ahead) arms=$rivals options=(--pagetide-arg=--backend=node) ;;
    paced) arms=$rivals options=(--read-rate 1G) ;;
    late) arms=$rivals options=(--late-job) ;;
    first-cpu) options=(--noise-cpus "$last_cpu") ;;
    no-spare) arms+=,floor options=(--job-cpus "0-$last_cpu" --noise-cpus 0 --read-rate 1G) ;;
    own-io) arms+=,floor options=(--job-cpus "0-$last_cpu" --noise-cpus 0 --read-with job) ;;
    own-io-mpi)
      describe own-io
      packages+=(mpich) launcher=(mpiexec.mpich -launcher fork -hosts 127.0.0.1 -iface lo -n "$(nproc)")
      ;;
    pread | mmap | files) arms+=,kswapd-pinned options=(--read-with "$1") ;;
    pread-paced | mmap-paced | files-paced) arms=$rivals options=(--read-with "${1%-paced}" --read-rate 500M) ;;
    twice) arms=stock,pagetide length=(--seconds 2.5) options=(--read-with twice --file-size 2G) ;;
    # Long enough for the stream to push a memory's worth through the cache of a small machine.
    hot) arms=stock,pagetide length=(--seconds 8) options=(--hot 2G) ;;
    exec) options=(--exec) ;;
    bursts) length=(--seconds 3) options=(--burst 1 --pause 1 --settle 1) ;;
    # It matters which CPU takes the disk's interrupts, so the writer is measured on either side of the job.
    write) with_writer ;;
    write-steps) with_writer --write-file-size 64M ;;
    write-first-cpu) with_writer --noise-cpus "$last_cpu" ;;
    stencil) options=(--job stencil) ;;
    lammps) packages+=(lammps) length=() options=(-- lmp -in scripts/melt.lmp -log none -var steps 800) ;;
    large-on-small) options=(--folios large) ;;
    large) arms=all fill=large options=(--folios large) ;;
    large-paced) arms=$rivals fill=large options=(--folios large --read-rate 2G) ;;
    disk) arms=$rivals fill=large input=real options=(--folios large --file "$cache/real") ;;
    # Installing the server would start it as a service, so that is left to the user.
    server)
      arms+=,kswapd-pinned fill=large input=real length=(--seconds 2.5)
      options=(--noise-command "scripts/bench/serve-file ${cache@Q}/real" --lead-in 1.5)
      command -v ganesha.nfsd nfs-cat >/dev/null || echo "The server case needs nfs-ganesha-vfs and libnfs-utils." >&2
      ;;
    # The paper's reader made 1,500 requests a second, which at 128 KiB each is this rate. Its policy looks once a second.
    paper)
      arms=quiet,stock,paper,pagetide fill=large input=real length=(--seconds 4)
      options=(--folios large --file "$cache/real" --read-rate 190M --lead-in 1.5)
      ;;
    startup) ;;
    dd) with_command 'dd if="$PAGETIDE_BENCH_FILE" of=/dev/null bs=1M' ;;
    # tar reads nothing if its archive is /dev/null.
    tar) with_command 'tar -cPf /dev/zero "$PAGETIDE_BENCH_FILE"' ;;
    fio)
      packages+=(fio)
      with_command 'fio --name=noise --filename="$PAGETIDE_BENCH_FILE" --readonly --rw=read --bs=1M' --lead-in 0.75
      ;;
    *-rate | *-rate-large) with_backend "${1%%-*}" "$([[ $1 == *-large ]] && echo large || echo small)" ;;
  esac
}

# The lead-in passes the tenth of the cache at which the kernel starts to write, so that every arm pays for writeback.
with_writer() {
  arms+=,floor length=(--seconds 2.5) options=(--noise write --write-rate 250M --lead-in 2 "$@")
}

with_command() {
  arms=stock,pagetide fill=large options=(--noise-command "$@")
}

# What one backend frees for a second of CPU. The cgroup backend serves a limit, and files its own queue.
with_backend() {
  arms=pagetide fill=$2 options=(--folios "$2" --read-with read --read-rate 1G "--pagetide-arg=--backend=$1")
  [[ $1 != cgroup ]] || arms=stock,pagetide fill=none options+=(--limit 1G)
  [[ $1 != files ]] || fill=none options+=(--limit 1G)
}

memory_mib() {
  awk -v name="$1:" '$1 == name { print int($2 / 1024) }' /proc/meminfo
}

# usage: write_random FILE MIB
write_random() {
  dd if=/dev/urandom of="$1" bs=1M count="$2" iflag=fullblock conv=fsync status=none
}

# A real file, half as large again as the cache that the benchmark leaves.
make_real_file() {
  local cache_mib=$(($(memory_mib MemTotal) / 16))
  [[ -e $cache/real ]] || write_random "$cache/real" $((3 * (cache_mib > 4096 ? cache_mib : 4096) / 2))
}

# Each case starts on the cache that the one before has left, which saves filling it.
cache=$(mktemp -d "$dir/pagetide-cache-XXXXXX")
trap 'remove_ram_device; remove_slow_server; rm -rf --one-file-system "$cache"' EXIT
trap 'exit 1' INT TERM

cases=() packages=()
for name in "$@"; do
  if [[ $name == readme ]]; then cases+=("${readme_cases[@]}"); else cases+=("$name"); fi
done
((${#cases[@]} > 0)) || cases=("${every_case[@]}")
for name in "${cases[@]}"; do describe "$name"; done
((${#packages[@]} == 0)) || scripts/install-packages <(printf '%s\n' "${packages[@]}" | sort -u)

failed=() cached=
for name in "${cases[@]}"; do
  [[ $name == *-ram ]] || remove_ram_device
  describe "$name"
  [[ $fill == "$cached" ]] || rm -rf "${cache:?}/files"
  cached=$fill
  echo "== $name, at $SECONDS s" >&2
  rm -rf "${out:?}/$name" && mkdir -p "$out/$name"
  if [[ $name == startup ]]; then
    "$bench" startup --rounds "$rounds" --dir "$dir" | tee "$out/$name/report.txt" || failed+=("$name")
    continue
  fi

  [[ $input != real ]] || make_real_file
  [[ -z $data ]] || make_input
  "${launcher[@]}" "$bench" run --arms "${ARMS:-$arms}" --rounds "$rounds" "${length[@]}" --fill "$fill" \
    --dir "$scratch" --cache-dir "$cache/files" --out "$out/$name" "${options[@]}" >"$out/$name/report.txt" ||
    failed+=("$name")
done

results=()
for name in "${every_case[@]}"; do
  [[ ! -e $out/$name/result.json ]] || results+=("$out/$name/result.json")
done
((${#results[@]} == 0)) || "$bench" table "${results[@]}" | tee "$out/tables.md"

if ((${#failed[@]} > 0)); then
  echo "These cases failed: ${failed[*]}" >&2
  exit 1
fi
