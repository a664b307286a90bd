"""Small scenarios with SUMO's drivers. A test file that imports this needs the real libsumo."""

from colane.scenarios.sumo import is_installed
from tests.scenes import car, scene
from tests.tools import need

need(is_installed(), "SUMO is not installed: pip install 'colane[sumo]'")


def driver(name, lane, s_m, speed_mps=20.0, **keys):
    return car(name, lane, s_m, speed_mps, cooperative=False, driver="sumo", **keys)


def script(name, lane, s_m, speed_mps=20.0, **keys):
    return car(name, lane, s_m, speed_mps, cooperative=False, driver="script", **keys)


def among(*vehicles, **tables):
    return scene(*vehicles, format=2, **tables)


def drop_at(at_m):
    return {"lane_ends": [{"lane": 0, "at_m": at_m}]}
