"""oasis warm"""

import click

from .terminal import load_kernels


@click.command()
def warm() -> None:
    """Compile for this processor now, instead of in the first search.

    \b
      oasis warm && sbatch search.sh
    """
    load_kernels(piers=True)
