LINT_VERSION := v2.15.0
LINTER       := bin/golangci-lint-$(LINT_VERSION)/golangci-lint
TEST_TIMEOUT := 30m

VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo development)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
SHA256SUM ?= $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)

.PHONY: build run test slow race lint bench faults fuzz dist reference

build:
	CGO_ENABLED=0 go build -trimpath -o bin/mcstore ./cmd/mcstore

# run and test install what they lack through the system's package manager, and say so.
run: build
	@[ -n "$$MCSTORE_POSTGRES" ] || .ci/prerequisites postgres
	exec bin/mcstore dev --demo

# The tests share one PostgreSQL server, and the program as it is shipped. Most of their time goes on starting
# its backends, so the suites that restart nodes or run the program again and again are apart.
SLOW     := $(addprefix internal/e2e/,admin binary client console faults format1 proof) internal/postgres/privatepg
PACKAGES ?=
GO_TEST   = MCSTORE_TEST_PROGRAM="$(CURDIR)/bin/mcstore" go run -trimpath ./internal/testkit/withpostgres go test -trimpath -count=1 -vet=off -timeout $(TEST_TIMEOUT)

test: build
	@.ci/prerequisites postgres curl
	@CGO_ENABLED=0 $(GO_TEST) -p 3 $(or $(PACKAGES),$(filter-out $(addprefix %/,$(SLOW)),$(shell go list ./...)))

slow:
	$(MAKE) test PACKAGES="$(addprefix ./,$(SLOW))"

# Both, with the nodes inside the tests under the race detector.
race: build
	@.ci/prerequisites postgres cc curl
	CGO_ENABLED=1 $(GO_TEST) -race $(or $(PACKAGES),./...)

# Measures the store beside Dovecot; see docs/performance.md, and `go run ./cmd/mcbench --help` for BENCH.
BENCH ?=
bench: build
	go run ./cmd/mcbench $(BENCH)

# The long form of the fault tests; see docs/reliability.md.
FAULTTIME ?= 5m
SEED      ?= 0
faults:
	go test -count=1 -v -timeout 0 ./internal/e2e/faults -faults.for=$(FAULTTIME) -faults.seed=$(SEED)
	go test -count=1 -timeout 0 ./internal/e2e/nms -run TestCommandsOfSeveralSteps -huge-command=50000

# Runs each fuzz target whose name matches FUZZ for FUZZTIME. Unchecked, shrinking large inputs would take most of that.
FUZZTIME ?= 1m
FUZZ     ?= .
fuzz:
	@failed=; for file in $$(grep -rl --include='*_test.go' '^func Fuzz' .); do \
		for target in $$(sed -n 's/^func \(Fuzz[A-Za-z0-9_]*\).*/\1/p' $$file | grep -E '$(FUZZ)'); do \
			echo "== $${file%/*} $$target"; \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 200ms $${file%/*} || failed="$$failed $${file%/*}:$$target"; \
		done; \
	done; [ -z "$$failed" ] || { echo "failed:$$failed"; exit 1; }

lint: $(LINTER)
	go vet ./...
	go run ./internal/testkit/apicheck internal/testkit/apicheck/releases/*.zip
	$(LINTER) run --allow-serial-runners ./...

# Rewrites docs/configuration.md, and adds what is new to the snapshot of routes, fields and flags.
reference:
	go test ./cmd/mcstore -run '^TestReference' -update

# An archive for each of PLATFORMS, as in `make dist VERSION=v1.2.3 PLATFORMS=linux/arm64`.
dist: build
	rm -rf dist
	mkdir -p dist/completions
	set -e; for shell in bash zsh fish; do bin/mcstore completion $$shell >dist/completions/mcstore.$$shell; done
	set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; name=mcstore_$(VERSION)_$${os}_$$arch; \
		CGO_ENABLED=0 GOOS=$$os GOARCH=$$arch go build -trimpath -ldflags '-s -w -X main.release=$(VERSION)' -o dist/$$name/mcstore ./cmd/mcstore; \
		GOOS=$$os GOARCH=$$arch deploy/collect-licences dist/$$name/licences; \
		cp -R LICENSE README.md docs deploy/systemd dist/completions dist/$$name; \
		tar -C dist -czf dist/$$name.tar.gz $$name; \
		rm -r dist/$$name; \
	done
	rm -r dist/completions
	cd dist && $(SHA256SUM) *.tar.gz >SHA256SUMS

# Installed outside go.mod, so that its dependencies do not become ours.
bin/golangci-lint-%/golangci-lint:
	CGO_ENABLED=0 GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*
