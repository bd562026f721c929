#!/usr/bin/env bash
# A Slurm job array with one shard for each task, and then a job that merges:
#
#   job=$(sbatch --parsable --array 1-20 array.sh proteins.fa peptides.fa --max-mismatches 2)
#   sbatch --dependency "afterok:$job" --wrap 'oasis merge parts/*-of-20.part -o hits.tsv'
#
#SBATCH --cpus-per-task 4
#SBATCH --mem 8G
#SBATCH --time 2:00:00
set -euo pipefail

database=$1 queries=$2
shift 2
# To rerun some tasks alone, as with --array 3,7, export SHARDS.
shards=${SHARDS:-$SLURM_ARRAY_TASK_COUNT}
name=$SLURM_ARRAY_TASK_ID-of-$shards
mkdir -p shards parts

# oasis takes its threads and its memory cap from Slurm's variables.
if [[ ! shards/$name.oasis -nt $database ]]; then
    oasis makeidx "$database" --shard "$SLURM_ARRAY_TASK_ID/$shards" -o "shards/$name.oasis"
fi
oasis search -d "shards/$name.oasis" -q "$queries" "$@" --outfmt partial -o "parts/$name.part"
