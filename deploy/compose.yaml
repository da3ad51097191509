# One node, with its queue in SQLite. docs/deploy.md has the steps.
services:
  quadpress:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: quadpress
    restart: unless-stopped
    ports:
      - "${QUADPRESS_PUBLISH:-127.0.0.1:8080}:8080"
    environment:
      QUADPRESS_TOKEN_FILE: /run/secrets/tokens
      QUADPRESS_STOP_GRACE: "50"
    stop_grace_period: 60s
    secrets: [tokens]
    volumes:
      - data:/data
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

secrets:
  tokens:
    file: secrets/tokens

volumes:
  data: {}
