package shdatatest

import (
	"os"
	"os/exec"
	"testing"
)

const schemasVariable = "PGHSS_TEST_SCHEMAS"

const missing = "validating XML needs xmllint, and " + schemasVariable + " set to the folder of 3GPP's schemas"

func canValidate() bool {
	_, err := exec.LookPath("xmllint")
	return err == nil && os.Getenv(schemasVariable) != ""
}

// NeedSchemas skips the test if XML can't be validated, or with CI=true fails it. It is for a test that checks nothing
// else.
func NeedSchemas(t testing.TB) {
	t.Helper()
	if !canValidate() {
		if os.Getenv("CI") == "true" {
			t.Fatal(missing)
		}
		t.Skip(missing)
	}
}

// CheckSchemas reports whether XML can be validated. If it can't, the test gets a skipped subtest, or with CI=true
// fails. Either way it goes on to its other checks.
//
// A cleanup function can't start a subtest, and gets a line in the log instead. So a test that validates in one calls
// this beforehand.
func CheckSchemas(t testing.TB) bool {
	t.Helper()
	if canValidate() {
		return true
	}
	test, hasSubtests := t.(*testing.T)
	switch inCleanup := t.Context().Err() != nil; {
	case os.Getenv("CI") == "true":
		t.Error(missing)
	case hasSubtests && !inCleanup:
		test.Run("XML is valid by the schema", func(t *testing.T) { t.Skip(missing) })
	default:
		t.Log(missing)
	}
	return false
}
