"""Write a run's figures and animation. Nothing is replaced unless that is asked for."""

from collections.abc import Iterable
from pathlib import Path

from colane.errors import writing
from colane.report.animation import animation
from colane.report.figures import figures
from colane.report.scene import RunView
from colane.runs import RunFiles
from colane.scenarios.errors import InputError


def export(
    run: RunFiles, folder: Path | None, file_format: str, gif: Path | None, replace: bool
) -> list[Path]:
    scene = RunView(run)
    if not scene.steps:
        raise InputError(f"{run.folder}: it recorded no step, so there is nothing to draw")
    files = {folder / name: data for name, data in figures(scene, file_format)} if folder else {}
    _refuse_existing([*files, gif] if gif else files, replace)
    if gif:
        files[gif] = animation(scene)
    return write_exports(files, replace)


def write_exports(files: dict[Path, bytes], replace: bool) -> list[Path]:
    _refuse_existing(files, replace)
    for path, data in files.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    return list(files)


def _refuse_existing(paths: Iterable[Path], replace: bool) -> None:
    for path in paths:
        with writing(path):
            if path.exists() and not replace:
                raise InputError(f"{path}: exists; choose another place, or add --force")
