#!/bin/bash
# Measures the cases of docs/results.md, or those named as arguments, and prints Markdown tables of all results so far.
# It needs root and an otherwise idle machine. Some arms change kernel settings, and restore them.
#   ROUNDS=5  ROUND_SECONDS=1.5  ARMS=(each case's own)  DIR=/var/tmp  OUT=artifacts/bench  DIST=dist
# The noise commands expand $PAGETIDE_BENCH_FILE themselves.
# shellcheck disable=SC2016
set -euo pipefail
cd "$(dirname "$0")/.."

rounds=${ROUNDS:-5} seconds=${ROUND_SECONDS:-1.5} dir=${DIR:-/var/tmp} out=${OUT:-artifacts/bench}
bench=${DIST:-dist}/pagetide-bench
last_cpu=$(($(nproc) - 1))

# In this order the cache changes its folios only once, and no floor arm has to go through the many small files.
every_case=(small paced late first-cpu no-spare own-io own-io-mpi pread pread-paced mmap mmap-paced twice hot exec
  bursts stencil lammps write write-steps write-first-cpu files files-paced large-on-small large large-paced
  disk paper dd tar fio startup)
rivals=quiet,stock,pagetide,kswapd-pinned,floor

# Sets a case's arms, the folios of its cache, and its other options.
describe() {
  arms=quiet,stock,pagetide fill=small length=(--seconds "$seconds") options=() launcher=()
  case $1 in
    small) arms=all ;;
    paced) arms=$rivals options=(--read-rate 1G) ;;
    late) arms=$rivals options=(--late-job) ;;
    first-cpu) options=(--noise-cpus "$last_cpu") ;;
    no-spare) arms+=,floor options=(--job-cpus "0-$last_cpu" --noise-cpus 0 --read-rate 1G) ;;
    own-io) arms+=,floor options=(--job-cpus "0-$last_cpu" --noise-cpus 0 --read-with job) ;;
    own-io-mpi) describe own-io && launcher=(mpiexec.mpich -launcher fork -hosts 127.0.0.1 -iface lo -n "$(nproc)") ;;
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
    lammps) length=() options=(-- lmp -in scripts/melt.lmp -log none -var steps 800) ;;
    large-on-small) options=(--folios large) ;;
    large) arms=all fill=large options=(--folios large) ;;
    large-paced) arms=$rivals fill=large options=(--folios large --read-rate 2G) ;;
    disk) arms=$rivals fill=large options=(--folios large --file "$cache/real") ;;
    # The paper's reader made 1,500 requests a second, which at 128 KiB each is this rate. Its policy looks once a second.
    paper)
      arms=quiet,stock,paper,pagetide fill=large length=(--seconds 4)
      options=(--folios large --file "$cache/real" --read-rate 190M --lead-in 1.5)
      ;;
    startup) ;;
    dd) with_command 'dd if="$PAGETIDE_BENCH_FILE" of=/dev/null bs=1M' ;;
    # tar reads nothing if its archive is /dev/null.
    tar) with_command 'tar -cPf /dev/zero "$PAGETIDE_BENCH_FILE"' ;;
    fio) with_command 'fio --name=noise --filename="$PAGETIDE_BENCH_FILE" --readonly --rw=read --bs=1M' --lead-in 0.75 ;;
    *) echo "There is no case '$1'. Choose from: ${every_case[*]}" >&2 && exit 2 ;;
  esac
}

# The lead-in passes the tenth of the cache at which the kernel starts to write, so that every arm pays for writeback.
with_writer() {
  arms+=,floor length=(--seconds 2.5) options=(--noise write --write-rate 250M --lead-in 2 "$@")
}

with_command() {
  arms=stock,pagetide fill=large options=(--noise-command "$@")
}

# A real file, half as large again as the cache that the benchmark leaves.
make_real_file() {
  local size_mib
  size_mib=$(awk '/^MemTotal/ { cache = $2 / 1024 / 16; printf "%d", 1.5 * (cache > 4096 ? cache : 4096) }' /proc/meminfo)
  [[ -e $cache/real ]] || dd if=<(yes) of="$cache/real" bs=1M count="$size_mib" iflag=fullblock conv=fsync status=none
}

# Each case starts on the cache that the one before has left, which saves filling it.
cache=$(mktemp -d "$dir/pagetide-cache-XXXXXX")
trap 'rm -rf "$cache"' EXIT
trap 'exit 1' INT TERM

cases=("$@")
((${#cases[@]} > 0)) || cases=("${every_case[@]}")
for name in "${cases[@]}"; do describe "$name"; done
[[ " ${cases[*]} " != *" lammps "* ]] || command -v lmp >/dev/null || scripts/install-packages <(echo lammps)
[[ " ${cases[*]} " != *" own-io-mpi "* ]] || command -v mpiexec.mpich >/dev/null || scripts/install-packages <(echo mpich)
[[ " ${cases[*]} " != *" fio "* ]] || command -v fio >/dev/null || scripts/install-packages <(echo fio)

failed=() cached=
for name in "${cases[@]}"; do
  describe "$name"
  [[ $fill == "$cached" ]] || rm -rf "${cache:?}/files"
  cached=$fill
  echo "== $name, at $SECONDS s" >&2
  rm -rf "${out:?}/$name" && mkdir -p "$out/$name"
  if [[ $name == startup ]]; then
    "$bench" startup --rounds "$rounds" --dir "$dir" | tee "$out/$name/report.txt" || failed+=("$name")
    continue
  fi

  [[ " ${options[*]} " != *" --file "* ]] || make_real_file
  "${launcher[@]}" "$bench" run --arms "${ARMS:-$arms}" --rounds "$rounds" "${length[@]}" --fill "$fill" --dir "$dir" \
    --cache-dir "$cache/files" --out "$out/$name" "${options[@]}" >"$out/$name/report.txt" || failed+=("$name")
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
