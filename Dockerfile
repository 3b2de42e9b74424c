FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION COMMIT
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-X main.version=$VERSION -X main.commit=$COMMIT" -o /pghss ./cmd/pghss

# The image holds no PostgreSQL: set PGHSS_DATABASE_URL.
FROM alpine:3.22
RUN adduser -D -H -u 10001 pghss
COPY --from=build /pghss /usr/local/bin/pghss
USER 10001
ENV PGHSS_LISTEN=0.0.0.0:3868 PGHSS_HTTP_LISTEN=0.0.0.0:8080
EXPOSE 3868 8080
HEALTHCHECK --interval=5s --timeout=3s --start-period=30s \
    CMD ["wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["pghss"]
CMD ["serve"]
