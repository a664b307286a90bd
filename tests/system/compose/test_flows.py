"""A flow in containers."""

import pytest
import tomli_w

from tests.scenes import flow, flowing
from tests.system.compose.images import IMAGE, docker

pytestmark = pytest.mark.timeout(1800)


def test_the_pools_containers_drive_one_vehicle_after_another(project):
    cars = flow(per_hour=3000, arrivals="even")
    tables = flowing(cars, road={"end_m": 20.0}, duration_s=8.0, pool=2)
    (project.folder / "flow.toml").write_text(tomli_w.dumps(tables))
    mount = f"--volume={project.folder}:/work:ro"
    printed = docker("run", "--rm", "--network=none", mount, IMAGE, "compose", "flow.toml").stdout
    (project.folder / "docker-compose.yml").write_text(printed)
    project.compose("up", SEED="3")

    (run,) = project.runs()
    statuses = project.statuses()
    assert run.complete and run.verdicts["safety"]
    assert statuses["pool-1"] == statuses["pool-2"] == 0 and "pool-3" not in statuses
    assert "main-2" in project.log("pool-1") + project.log("pool-2")
