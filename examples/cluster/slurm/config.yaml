# Needs: pip install snakemake-executor-plugin-slurm
executor: slurm
jobs: 200
retries: 1
rerun-incomplete: true
latency-wait: 60
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
