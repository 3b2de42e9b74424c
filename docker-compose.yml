# One HSS and its database. See docs/deployment.md.
services:
  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: pghss
      POSTGRES_PASSWORD: &password "${POSTGRES_PASSWORD:?choose one and put it in .env, as docs/deployment.md shows}"
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale=C
    volumes:
      - postgres:/var/lib/postgresql/data
    ports:
      - "127.0.0.1:${POSTGRES_PORT:-5432}:5432"
    healthcheck:
      # Over TCP, because the temporary server of the first start already answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pghss]
      interval: 2s
      timeout: 3s
      retries: 30
    restart: unless-stopped

  hss:
    build: .
    environment:
      PGHSS_DATABASE_URL: postgres://pghss@postgres/pghss
      PGPASSWORD: *password
      PGHSS_API_TOKEN: "${PGHSS_API_TOKEN:-}" # empty leaves /v1 closed
    ports:
      - "127.0.0.1:3868:3868"
      - "127.0.0.1:8080:8080"
    depends_on:
      postgres:
        condition: service_healthy
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    restart: unless-stopped

volumes:
  postgres:
