"""oasis info"""

import os

import click

from ..errors import printable
from .options import Command, threads_option
from .output import open_output
from .terminal import load_kernels


@click.command(cls=Command, no_args_is_help=True)
@click.argument("index")
@click.option("--check", is_flag=True, help="Also verify every checksum, and the whole tree.")
@threads_option
def info(index: str, check: bool, threads: int | None) -> None:
    """Describe an index.

    \b
      oasis info proteins.oasis
      oasis info --check proteins.oasis
    """
    from ..allotment import thread_count
    from ..index.database import map_index, open_database
    from ..index.format import version_of

    database = open_database(index)
    facts = [
        ("type", database.alphabet.name),
        ("sequences", database.sequences),
        ("letters", database.letters),
        ("shortest", database.shortest),
        ("longest", database.longest),
        ("volumes", len(database.volumes)),
        ("nodes", sum(len(volume.nodes) for volume in database.volumes)),
        ("bytes", os.path.getsize(index)),
        ("format_version", version_of(map_index(index))),
        *([("shard", f"{shard.number}/{shard.of}")] if (shard := database.shard) else []),
        *(("source", printable(source.path)) for source in database.sources),
    ]
    if check:
        from ..index.check import check_index

        load_kernels()
        check_index(database, thread_count(threads))
        facts.append(("check", "ok"))
    with open_output("-") as output:
        output.write("".join(f"{name}\t{value}\n" for name, value in facts).encode())
