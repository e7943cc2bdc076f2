# docker compose up                     the CPU server, on http://127.0.0.1:8000
# docker compose --profile gpu up       and a GPU server, on port 8001
# docker compose --profile cluster up   and a server with a Dask cluster, on port 8002

name: reachcurve

x-cpu-image: &cpu-image
  build:
    context: .
    dockerfile: docker/Dockerfile.cpu
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# Servers are published on loopback only, so they may run without a key. Set one, and remove the
# opt-out, before you publish a port anywhere else.
x-access: &access
  REACHCURVE_API_KEY: ${REACHCURVE_API_KEY:-}
  REACHCURVE_ALLOW_UNAUTHENTICATED: "true"
  REACHCURVE_DEMO: "true"

services:
  server:
    <<: *cpu-image
    environment: *access
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]

  gpu:
    <<: *cpu-image
    profiles: [gpu]
    build:
      context: .
      dockerfile: docker/Dockerfile.gpu
    restart: on-failure:3  # without a working GPU it exits with the reason
    environment: *access
    ports: ["127.0.0.1:8001:8000"]
    volumes: ["gpu-data:/data"]
    shm_size: 1gb
    ulimits:
      memlock: -1
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: all
              capabilities: [gpu]

  coordinator:
    <<: *cpu-image
    profiles: [cluster]
    environment:
      <<: *access
      REACHCURVE_BACKEND: auto
      REACHCURVE_SCHEDULER: tcp://scheduler:8786
    ports: ["127.0.0.1:8002:8000"]
    volumes: ["cluster-data:/data"]
    networks: [default, dask]
    depends_on: [scheduler, worker]

  scheduler:
    <<: *cpu-image
    profiles: [cluster]
    entrypoint: [dask]
    command: [scheduler, --port, "8786", --no-dashboard]
    healthcheck:
      disable: true
    networks: [dask]

  worker:
    <<: *cpu-image
    profiles: [cluster]
    command: [worker, --scheduler, "tcp://scheduler:8786"]
    healthcheck:
      disable: true
    networks: [dask]
    depends_on: [scheduler]
    deploy:
      replicas: 2

networks:
  # Dask runs any code that it is sent, so nothing on this network is published.
  dask:
    internal: true

volumes:
  data:
  gpu-data:
  cluster-data:
