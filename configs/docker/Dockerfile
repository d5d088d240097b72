# From the root of the repository:
#   docker build -f configs/docker/Dockerfile -t picket .
FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /picket ./cmd/picket

# Alpine brings wget for health checks, and a shell for notification scripts.
FROM alpine:3.22
RUN adduser -D -H -u 10001 picket && install -d -o picket -g picket /data
COPY --from=build /picket /usr/local/bin/picket
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 6379 26379 9379
ENTRYPOINT ["picket"]
CMD ["run", "--http=:9379"]
