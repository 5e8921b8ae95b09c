#!/bin/sh
set -eu
shards=8

# Otherwise the table of an earlier batch could stand in for a job that dies.
rm -f results/batch.*-of-*.json

job=$(sbatch --parsable --array="1-$shards" --cpus-per-task=2 --wrap \
    "radodo batch fleet/* --out results --jobs 2 --shard \$SLURM_ARRAY_TASK_ID/$shards")
sbatch --dependency="afterany:${job%%;*}" --wrap "radodo merge results --out results"
