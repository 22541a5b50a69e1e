#!/bin/sh
#SBATCH --job-name=gpurun
#SBATCH --array=0-1
#SBATCH --nodes=1
#SBATCH --ntasks=1
exec @GPURUN@ sweep @FOLDER@/out/slurm/cad33e337218/job.json --out @FOLDER@/out --device=cpu --jobs=1 --threads=1 --memory=1000000000B --fail-fast --array-task "$SLURM_ARRAY_TASK_ID"

# Submitted as: sbatch --parsable '--output=@FOLDER@/out/slurm/cad33e337218/%A_%a.log' @FOLDER@/out/slurm/cad33e337218/job.sh
