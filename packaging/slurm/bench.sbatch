#!/bin/bash
# Measures what page reclaim costs a job on this cluster. Arguments go to `pagetide-bench run`.
#   sbatch bench.sbatch --dir /scratch/$USER                  one node, a thread on each CPU but the first
#   sbatch --nodes 4 --ntasks-per-node 31 bench.sbatch        an MPI job; leave each node one CPU
#
#SBATCH --job-name=pagetide-bench
#SBATCH --output=pagetide-bench-%j.log
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=60
set -eu
: "${SLURM_JOB_ID:?submit this script with sbatch}"

# The benchmark places its ranks and the noise itself, so each task must see the whole node.
exec srun --whole --cpu-bind=none pagetide-bench run --out "pagetide-bench-$SLURM_JOB_ID" "$@"
