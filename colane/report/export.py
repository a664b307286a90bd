"""Write a run's figures and animation. Nothing is replaced unless that is asked for."""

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
    for path in [*files, gif] if gif else files:
        with writing(path):
            if path.exists() and not replace:
                raise InputError(f"{path}: exists; choose another place, or add --force")
    if gif:
        files[gif] = animation(scene)
    for path, data in files.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    return list(files)
