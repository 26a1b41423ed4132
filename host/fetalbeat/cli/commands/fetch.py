import click

from fetalbeat.cli.printing import progress
from fetalbeat.datasets.catalog import DATA_SETS, PHYSIONET_CITATION, data_folder
from fetalbeat.datasets.download import download, group_by_set, list_downloads
from fetalbeat.safe_text import printable


@click.command("fetch")
@click.argument("names", nargs=-1, metavar="[SET | SET/RECORD]...")
@click.option("--mirror", metavar="URL", help="A server that stands in for physionet.org/files.")
def command(names: tuple[str, ...], mirror: str | None) -> None:
    """Download public recordings, such as daisy or adfecgdb/r01. With no name, list the sets.

    Every command then opens them by the same names. FETALBEAT_DATA sets where they are kept.
    """
    if not names:
        for name, data_set in DATA_SETS.items():
            click.echo(f"{name:<10}{data_set.content}")
        click.echo(f"\nDownloads go to {printable(data_folder())}")
    for name, records in group_by_set(names).items():
        files = list_downloads(name, records, mirror)
        with progress(name, len(files)) as show:
            for done, file in enumerate(files, 1):
                download(file)
                show(done)
        count = len({file.record for file in files})
        folder = printable(files[0].path.parent)
        if files[0].sha256:
            click.echo(f"{name}: {count} record(s), verified, in {folder}")
        else:
            click.echo(f"{name}: {count} record(s) in {folder}")
            click.echo("  Could not verify them: the server has no checksums for this set.")
        if DATA_SETS[name].holds_ecg:
            click.echo(f"  Open one by name: fetalbeat info {name}/{files[0].record}")
        click.echo(f"  Please cite {DATA_SETS[name].citation}")
        if DATA_SETS[name].project:
            click.echo(f"  and {PHYSIONET_CITATION}")
