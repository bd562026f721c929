"""oasis info"""

import os
from typing import TYPE_CHECKING

import click

from ..errors import printable
from .options import Command, threads_option
from .output import open_output
from .terminal import load_kernels

if TYPE_CHECKING:
    from ..index.database import Database


def _pier_facts(database: "Database") -> list[tuple[str, int]]:
    from ..index.piers import plan_of

    tables = [volume.piers for volume in database.volumes if volume.piers.length]
    if not (tables and (plan := plan_of(tables[0]))):
        return []
    arrays = [array for piers in tables for array in (piers.buckets, piers.positions, piers.keys)]
    return [
        ("piers", sum(len(piers.keys) for piers in tables)),
        ("pier_bytes", sum(array.nbytes for array in arrays)),
        *((f"pier_{name}", value) for name, value in plan._asdict().items()),
    ]


@click.command(cls=Command, no_args_is_help=True)
@click.argument("index")
@click.option("--check", is_flag=True, help="Also verify every checksum, the tree and the piers.")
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
        ("nodes", sum(len(volume.nodes) for volume in database.volumes if volume.letter_bits)),
        ("bytes", os.path.getsize(index)),
        ("format_version", version_of(map_index(index))),
        *([("shard", f"{shard.number}/{shard.of}")] if (shard := database.shard) else []),
        *_pier_facts(database),
        *(("source", printable(source.path)) for source in database.sources),
    ]
    if check:
        from ..index.check import check_index

        load_kernels(piers=database.has_piers)
        check_index(database, thread_count(threads))
        facts.append(("check", "ok"))
    with open_output("-") as output:
        output.write("".join(f"{name}\t{value}\n" for name, value in facts).encode())
