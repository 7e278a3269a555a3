# Set POSTGRES_PASSWORD and CELLSPAN_ADMIN_KEY in the environment or in .env; docs/operations.md shows how.
services:
  cellspan:
    build: .
    command: ["serve", "--host", "0.0.0.0", "--workers", "2"]
    environment:
      CELLSPAN_DATABASE_URL: postgresql://cellspan@postgres/cellspan
      # Apart from the URL, so that no character in it needs escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
      CELLSPAN_ADMIN_KEY: ${CELLSPAN_ADMIN_KEY:?choose the first admin key}
    ports:
      # Keys travel in the clear over HTTP, so other machines should come through a TLS proxy.
      - "127.0.0.1:8000:8000"
    depends_on:
      postgres:
        condition: service_healthy
    # The health check is the image's own: GET /readyz.
    init: true
    restart: unless-stopped
    stop_grace_period: 70s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  postgres:
    image: postgres:18-bookworm
    environment:
      POSTGRES_USER: cellspan
      POSTGRES_DB: cellspan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the server that the image runs while initialising answers on its socket alone.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=cellspan"]
      interval: 5s
      timeout: 3s
      retries: 12
    shm_size: 256mb
    restart: unless-stopped

volumes:
  postgres:
