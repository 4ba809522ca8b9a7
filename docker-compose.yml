# The API refuses to start without a key. Before the first `docker compose up`:
#   echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env
#   docker compose run --rm migrate volcast keys create admin --scope admin
name: volcast

x-volcast: &volcast
  image: volcast
  pull_policy: never
  init: true
  restart: unless-stopped
  # Any setting can go in .env, but for those below, which tie the services together.
  env_file: .env
  environment:
    VOLCAST_DATABASE_URL: postgresql://volcast@postgres:5432/volcast
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    VOLCAST_BROKER_URL: redis://redis:6379/0
    VOLCAST_DATA_DIR: /data
  volumes:
    - data:/data
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 12

services:
  api:
    <<: *volcast
    command: [volcast, serve, --host, 0.0.0.0, --port, "8000"]
    stop_grace_period: 20s
    ports:
      - ${VOLCAST_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      <<: *health
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')

  worker:
    <<: *volcast
    command: [volcast, worker]
    stop_grace_period: 2m

  scheduler:
    <<: *volcast
    command: [volcast, scheduler]

  migrate:
    <<: *volcast
    # The others wait for this service and use its image. Builds of one tag at once can collide.
    build: .
    pull_policy: build
    command: [volcast, migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: volcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      POSTGRES_DB: volcast
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *health
      # Over TCP, because the image's set-up phase already answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, volcast]

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    volumes:
      - redis:/data
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, -p, "6379", ping]

volumes:
  data:
  postgres:
  redis:
