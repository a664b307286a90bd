# One container for each process of a Colane run. Printed by `colane compose`.
#
#   docker compose up
#   LATENCY_MS=20 SET="network.loss=0.1 duration_s=8" docker compose up
#   docker compose --profile live up

# No `cpus:` limit: a quota can stall a container for a whole control period.
x-node: &node
  image: ${COLANE_IMAGE:-colane}
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# No vehicle shares a network with the coordinator, so netsim is the only way between them.
networks:
  vehicles:
    internal: true
  coordination:
    internal: true
  page: {}  # an internal network cannot publish a port

services:
  world:
    <<: *node
    build:
      context: .
      args:
        BASE_IMAGE:
        HORIZONS: ${HORIZONS:-15}
    # Starts as root to become the owner of this folder, and then gives up these capabilities.
    user: "0:0"
    cap_add: [DAC_OVERRIDE, KILL, SETGID, SETPCAP, SETUID]
    entrypoint: [python3, -P, -m, colane.compose.owner]
    command: [node, world, "paper", "--services=pat,sa,fat", --listen=0.0.0.0, --private-network]
    environment:
      SCENARIO: ${SCENARIO:-}
      LATENCY_MS: ${LATENCY_MS:-}
      SEED: ${SEED:-}
      ALGORITHM: ${ALGORITHM:-}
      TOPOLOGY: ${TOPOLOGY:-}
      SOLVER: ${SOLVER:-}
      SET: ${SET:-}
      REQUIRE: ${REQUIRE:-}
    volumes:
      - type: bind
        source: "."
        target: "/work"
        read_only: false
        bind: {propagation: rprivate}
    networks: [vehicles, coordination]
    stop_grace_period: 1m  # to judge the run and write its report

  netsim:
    <<: *node
    command: [node, netsim, --listen=0.0.0.0, --advertise=netsim, --world=world, --private-network]
    networks: [vehicles, coordination]

  coordinator:
    <<: *node
    command: [node, coordinator, --world=world, --private-network]
    networks: [coordination]

  "pat":
    <<: *node
    command: [node, agent, "--id=pat", --world=world, --private-network]
    networks: [vehicles]

  "sa":
    <<: *node
    command: [node, agent, "--id=sa", --world=world, --private-network]
    networks: [vehicles]

  "fat":
    <<: *node
    command: [node, agent, "--id=fat", --world=world, --private-network]
    networks: [vehicles]

  live:
    <<: *node
    profiles: [live]
    # Becomes the owner of this folder as the world does, to read the run's files.
    user: "0:0"
    cap_add: [DAC_OVERRIDE, KILL, SETGID, SETPCAP, SETUID]
    entrypoint: [python3, -P, -m, colane.compose.owner]
    command: [node, live, "--listen=0.0.0.0:7780", "--advertise=127.0.0.1:${LIVE_PORT:-7780}",
              --world=world, --private-network, --wait-s=60]
    ports: ["127.0.0.1:${LIVE_PORT:-7780}:7780"]
    volumes:
      - type: bind
        source: "."
        target: "/work"
        read_only: true
        bind: {propagation: rprivate}
    networks: [coordination, page]
