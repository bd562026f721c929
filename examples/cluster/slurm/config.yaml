# Needs: pip install snakemake-executor-plugin-slurm
executor: slurm
jobs: 200
retries: 1
rerun-incomplete: true
latency-wait: 60
# slurm-status-command: squeue  # on a cluster that keeps no accounts
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
