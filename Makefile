SQLC := go tool -modfile=.ci/tools/sqlc.mod sqlc
LINT := go tool -modfile=.ci/tools/lint.mod golangci-lint
NFPM := go tool -modfile=.ci/tools/nfpm.mod nfpm

# The last tag v1.2.0 gives 1.2.0, or 1.2.0+3 three commits later. Before the first tag, commits count from 0.0.0.
VERSION ?= $(or $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-\([0-9]*\)-g[0-9a-f]*$$/+\1/'),0.0.0+$(shell git rev-list --count HEAD 2>/dev/null || echo 0))
COMMIT  ?= $(shell git describe --always --dirty --abbrev=12 --exclude '*' 2>/dev/null)
STAMP    = -X main.version=$(VERSION) -X main.commit=$(COMMIT)

PREFIX   ?= /usr/local
DIST     ?= dist
ARCHES   ?= amd64 arm64
PKG      ?= ./...
FUZZTIME ?= 1m

ifeq ($(RACE),1)
TESTFLAGS += -race
export PGHSS_TEST_RACE := 1
endif

.PHONY: install package test-packages test-upgrade settings
.PHONY: test-interop test-faults test-sctp bench help build run test fuzz lint generate check-generated

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/pghss
	go build -ldflags '$(STAMP)' -o bin/pghss ./cmd/pghss

install: build ## Copy it to PREFIX/bin (/usr/local), under DESTDIR if that is set
	mkdir -p '$(DESTDIR)$(PREFIX)/bin'
	install -m 0755 bin/pghss '$(DESTDIR)$(PREFIX)/bin/pghss'

package: ## Write static archives, Debian packages and checksums to DIST (dist) for ARCHES (amd64 arm64)
	VERSION='$(VERSION)' STAMP='$(STAMP)' NFPM='$(NFPM)' docs/packaging/build.sh '$(DIST)' $(ARCHES)

run: build ## Serve the example network from a private PostgreSQL in .pghss/ (ARGS adds flags)
	exec bin/pghss serve --example --make-api-token $(ARGS)

# -count=1, because Go's test cache sees neither PostgreSQL nor the sources of a binary that a test builds.
# The packages share one initdb and migration in $cache. One more runs than there are cores, because some mostly wait.
test: ## Run the tests on a throw-away PostgreSQL (RACE=1 adds the race detector, PKG picks packages)
	go build -ldflags=-w $(filter -race,$(TESTFLAGS)) -o bin/test/pghss ./cmd/pghss
	cache=$$(mktemp -d) && trap 'rm -rf "$$cache"' EXIT && trap 'exit 130' INT TERM && \
		PGHSS_TEST_CACHE="$$cache" PGHSS_TEST_BINARY='$(CURDIR)/bin/test/pghss' \
		go test -count=1 -vet=off -p $$(($$(getconf _NPROCESSORS_ONLN) + 1)) $(TESTFLAGS) $(PKG)

test-upgrade: ## Test against each release in git history: its database, its interfaces and its Go API
	PGHSS_TEST_RACE= go test -count=1 -tags upgrade -timeout 30m ./integration/upgrade
	PGHSS_TEST_RACE= go test -count=1 -tags upgrade -timeout 30m -run '^TestModelFinds' ./integration/notifications

test-faults: ## Test clusters, input past each limit, and a run of FAULTS (20) faults drawn from SEED (1)
	PGHSS_TEST_RACE= go test -count=1 -tags faults -run '^TestInputPastEachLimit' ./integration/overload
	cd integration/faults && PGHSS_TEST_RACE= FAULTS=$(FAULTS) SEED=$(SEED) go test -count=1 -tags faults -timeout 1h

test-interop: test-sctp ## Test against Erlang's diameter, freeDiameter, Kamailio and Chromium, and over SCTP
	PGHSS_TEST_RACE= go test -count=1 -tags interop ./integration/interop
	PGHSS_TEST_RACE= go test -count=1 -tags interop -run '^TestChromium' ./integration/console

test-sctp: ## Test SCTP, in a user-mode Linux guest if this kernel has none
	PGHSS_TEST_RACE= go test -count=1 -tags interop -run '^TestSCTP$$' ./integration/transport

test-packages: ## Install, build the packages, and serve from each outside the checkout
	PGHSS_TEST_RACE= go test -count=1 -tags interop -timeout 30m -run '^TestPackage' ./integration/manual

bench: build ## Measure pghss beside pgbench (ARGS=-help lists the options)
	go run ./integration/benchmark $(ARGS)

fuzz: ## Run each fuzz target for FUZZTIME (1m)
	@set -e; for dir in $$(go list -f '{{.Dir}}' $(PKG)); do \
		for target in $$(grep -hos '^func Fuzz[A-Za-z0-9_]*' "$$dir"/*_test.go | cut -c6-); do \
			echo "$$target in $$dir"; \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) "$$dir"; \
		done; \
	done

lint: ## Run golangci-lint, which takes minutes to build the first time
	$(LINT) run $(PKG)

generate: bin/schema.sql ## Write db/store with sqlc, and db/schema.sql, from queries/ and migrations/
	$(SQLC) generate
	cp bin/schema.sql db/schema.sql

settings: ## Write the tables of flags in docs/settings.md
	go test ./cmd/pghss -run '^TestSettings' -update

check-generated: bin/schema.sql ## Fail if db/store or db/schema.sql is stale
	$(SQLC) diff
	diff -u db/schema.sql bin/schema.sql

.PHONY: bin/schema.sql
bin/schema.sql:
	@mkdir -p bin
	go run ./db/internal/schemadump > $@
