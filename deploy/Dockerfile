# From the repository's root:  docker build -f deploy/Dockerfile --build-arg VERSION=v1.2.3 -t mcstore .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=development
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.release=${VERSION}" -o /out/usr/bin/mcstore ./cmd/mcstore \
 && install -D -m 644 LICENSE /out/usr/share/doc/mcstore/LICENSE \
 && deploy/collect-licences /out/usr/share/doc/mcstore/licences \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ca-certificates.crt \
 && mkdir /empty

# The image has no shell and no PostgreSQL, so give it --postgres.
FROM scratch
COPY --from=build /out/ /
COPY --from=build --chown=65532:65532 /empty /var/lib/mcstore
COPY --from=build --chown=65532:65532 /empty /tmp
USER 65532:65532
ENV PATH=/usr/bin
EXPOSE 8443
ENTRYPOINT ["/usr/bin/mcstore"]
CMD ["serve"]
