# shellcheck shell=bash
# The cases of measure.sh in which a real program does its own I/O, on real files. Each is PROGRAM-DEVICE under a
# memory limit, or PROGRAM-DEVICE-unlimited on a full node. The commands expand $PAGETIDE_BENCH_OUTPUT themselves.
# shellcheck disable=SC2016,SC2034,SC2154 # measure.sh sets and uses the variables.

limit_mib=${LIMIT_MIB:-512}
programs=(cksum fio fio-mmap tar loader cp netcdf)
program_cases=("${programs[@]/%/-ram}" "${programs[@]/%/-disk}" {cp,netcdf}-disk-unlimited)

describe_program() {
  local name=${1%-unlimited} python=/usr/bin/python3 fio=(fio --name=job --thread --readonly --invalidate=0 --bs=1M)
  data=$cache/${name##*-}
  arms=stock,pagetide,kswapd-pinned,nocache length=() scratch=$data
  packages+=(nocache)
  if [[ $name == "$1" ]]; then
    fill=none options=(--limit "${limit_mib}M")
  else
    fill=large options=(--noise none)
  fi

  options+=("--pagetide-arg=--path=$data" --)
  case ${name%-*} in
    cksum) input=large options+=(cksum "$data/large") ;;
    # Told to expect random reads, the kernel caches in single pages, as before Linux 6.16 on ext4, and on NFS.
    fio) input=large packages+=(fio) options+=("${fio[@]}" --filename="$data/large" --fadvise_hint=random) ;;
    fio-mmap) input=large packages+=(fio) options+=("${fio[@]}" --filename="$data/large" --ioengine=mmap --fadvise_hint=0) ;;
    # tar reads nothing if its archive is /dev/null.
    tar) input=samples options+=(tar -cPf /dev/zero "$data/samples") ;;
    loader) input=samples options+=("$python" scripts/bench/load-samples.py "$data/samples") ;;
    cp) input=half options+=(sh -c 'exec cp "$0" "$PAGETIDE_BENCH_OUTPUT"' "$data/half") ;;
    netcdf)
      packages+=(python3-netcdf4)
      options+=(sh -c 'exec "$@" "$PAGETIDE_BENCH_OUTPUT/history.nc" "$0"' $((4 * limit_mib)))
      options+=("$python" scripts/bench/write-history.py)
      ;;
  esac
  [[ $input != samples ]] || packages+=(python3-numpy)
}

make_input() {
  if [[ ! -d $data ]]; then
    mkdir "$data"
    [[ $data != */ram ]] || mount_ram_device
  fi

  [[ -z $input || -e $data/$input ]] || case $input in
    large) write_random "$data/large" $((8 * limit_mib)) ;;
    half) write_random "$data/half" $((4 * limit_mib)) ;;
    samples) /usr/bin/python3 scripts/bench/make-samples.py "$data/samples" $((4 * limit_mib)) ;;
  esac
}

# A zram device of its own. Random data does not compress, so reading it is one copy in memory.
mount_ram_device() {
  [[ -e /sys/class/zram-control ]] || modprobe zram
  ram_device=$(zramctl --find --size $((24 * limit_mib))M)
  mkfs.ext4 -q -m 0 -E lazy_itable_init=0,lazy_journal_init=0 "$ram_device"
  mount -o noatime "$ram_device" "$data"
}

remove_ram_device() {
  [[ -z ${ram_device:-} ]] || { umount "$cache/ram" && zramctl --reset "$ram_device"; }
  rmdir "$cache/ram" 2>/dev/null || true
  ram_device=
}
