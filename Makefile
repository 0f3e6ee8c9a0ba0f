LINT_VERSION := v2.15.0
LINTER       := bin/golangci-lint-$(LINT_VERSION)/golangci-lint
TEST_TIMEOUT := 30m

.PHONY: build run test lint

build:
	CGO_ENABLED=0 go build -trimpath -o bin/mcstore ./cmd/mcstore

run: build
	exec bin/mcstore dev --demo

test:
	go test -race -timeout $(TEST_TIMEOUT) ./...

lint: $(LINTER)
	go vet ./...
	$(LINTER) run --allow-serial-runners ./...

# Installed outside go.mod, so that its dependencies do not become ours.
bin/golangci-lint-%/golangci-lint:
	CGO_ENABLED=0 GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*
