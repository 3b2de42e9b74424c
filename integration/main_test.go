// Package integration_test checks the built binary from outside. Its expected values come from the specifications.
package integration_test

import (
	"os"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }
