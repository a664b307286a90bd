"""Cooperative adaptive cruise control, after Ploeg and others (2011).

With time gap h, and u the acceleration that a vehicle commands and broadcasts:

    h·du/dt = -u + kp·e + kd·de/dt + u of the leader,    e = gap - standing gap - h·speed

It follows more closely than is safe without a radio, so turn Colane's safety filter off.
"""

from math import exp

from colane import Drive, Observation, Onboard, Received

CRUISE_PER_S = 0.5
SILENT_S = 1.0  # after which a leader's last command no longer counts


class PloegCacc:
    def __init__(
        self,
        car: Onboard,
        time_gap_s: float = 0.7,
        standing_gap_m: float = 2.0,
        kp: float = 0.2,
        kd: float = 0.7,
    ) -> None:
        self.car, self.time_gap_s, self.standing_gap_m = car, time_gap_s, standing_gap_m
        self.kp, self.kd = kp, kd
        self.accel_mps2 = 0.0
        self.heard: dict[str, Received] = {}

    def receive(self, message: Received) -> None:
        last = self.heard.get(message.source)
        if last is None or message.sent_s > last.sent_s:
            self.heard[message.source] = message

    def step(self, now: Observation) -> Drive:
        me, leader, vehicle = now.me, now.leader(now.lane), self.car.vehicle
        if leader is None:
            # A driver may have the pedals, so the first car tells what it really does.
            self.car.send(now.accel_mps2)
            wanted_mps2 = CRUISE_PER_S * (now.target_speed_mps - me.speed_mps)
            return Drive(min(max(wanted_mps2, -vehicle.brake_max_mps2), vehicle.accel_max_mps2))
        gap_m = leader.s_m - me.s_m - (leader.length_m + me.length_m) / 2
        error_m = gap_m - self.standing_gap_m - self.time_gap_s * me.speed_mps
        error_mps = leader.speed_mps - me.speed_mps - self.time_gap_s * now.accel_mps2
        aim_mps2 = self.kp * error_m + self.kd * error_mps
        if (told := self.heard.get(leader.id)) and now.time_s - told.time_s < SILENT_S:
            aim_mps2 += told.content
        remains = exp(-self.car.period_s / self.time_gap_s)
        wanted_mps2 = aim_mps2 + remains * (self.accel_mps2 - aim_mps2)
        self.accel_mps2 = min(max(wanted_mps2, -vehicle.brake_max_mps2), vehicle.accel_max_mps2)
        self.car.send(self.accel_mps2)
        return Drive(self.accel_mps2)
