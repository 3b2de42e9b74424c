SQLC := go tool -modfile=.ci/tools/sqlc.mod sqlc
LINT := go tool -modfile=.ci/tools/lint.mod golangci-lint

PKG      ?= ./...
FUZZTIME ?= 1m

ifeq ($(RACE),1)
TESTFLAGS += -race
export PGHSS_TEST_RACE := 1
endif

.PHONY: bench help build run test fuzz lint generate check-generated

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/pghss
	go build -o bin/pghss ./cmd/pghss

run: build ## Serve the example network from a private PostgreSQL in .pghss/ (ARGS adds flags)
	exec bin/pghss serve --example --make-api-token $(ARGS)

# -count=1, because Go's test cache sees neither PostgreSQL nor the sources of a binary that a test builds.
test: ## Run the tests on a throw-away PostgreSQL (RACE=1 adds the race detector, PKG picks packages)
	go test -count=1 $(TESTFLAGS) $(PKG)

bench: build ## Measure pghss beside pgbench, in about 20 minutes (ARGS=-help lists the options)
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

generate: ## Write db/store from queries/ and migrations/ with sqlc
	$(SQLC) generate

check-generated: ## Fail if db/store is stale
	$(SQLC) diff
