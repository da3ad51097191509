# A front end, any number of workers (--scale worker=N), and PostgreSQL. docs/deploy.md has the steps.
x-environment: &environment
  QUADPRESS_DATABASE: postgresql://quadpress@database/quadpress
  PGPASSWORD: ${DATABASE_PASSWORD:?set it in deploy/.env}
  QUADPRESS_TOKEN_FILE: /run/secrets/tokens
  QUADPRESS_STOP_GRACE: "50"

x-node: &node
  image: quadpress
  restart: unless-stopped
  depends_on:
    database:
      condition: service_healthy
  stop_grace_period: 60s
  secrets: [tokens]
  volumes:
    - data:/data
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  front:
    <<: *node
    ports:
      - "${QUADPRESS_PUBLISH:-127.0.0.1:8080}:8080"
    environment:
      <<: *environment
      QUADPRESS_WORKERS: "0"

  worker:
    <<: *node
    environment: *environment
    # Each worker fits its jobs to these. Without them, each would count on the whole host.
    deploy:
      resources:
        limits:
          cpus: "${WORKER_CPUS:-2}"
          memory: "${WORKER_MEMORY:-4G}"

  database:
    image: postgres:15
    restart: unless-stopped
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: quadpress
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set it in deploy/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that sets up a new database listens on its socket alone.
      test: [CMD, pg_isready, -q, -h, 127.0.0.1, -U, quadpress]
      interval: 5s
      retries: 24

secrets:
  tokens:
    file: secrets/tokens

volumes:
  data: {}
  database: {}
