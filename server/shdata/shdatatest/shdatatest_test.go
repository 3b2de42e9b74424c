package shdatatest

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// recorder keeps a failure instead of failing.
type recorder struct {
	testing.TB
	failure string
}

func (r *recorder) Error(args ...any) { r.failure += fmt.Sprint(args...) }

func TestValidateShowsTheInvalidDocument(t *testing.T) {
	if _, err := exec.LookPath("xmllint"); (err != nil || os.Getenv("PGHSS_TEST_SCHEMAS") == "") && os.Getenv("CI") != "true" {
		t.Skip("needs xmllint and PGHSS_TEST_SCHEMAS")
	}
	const valid = "<Sh-Data><CSUserState>3</CSUserState></Sh-Data>"
	Validate(t, []byte(valid))
	for _, doc := range []string{
		"<Sh-Data><CSUserState>4</CSUserState></Sh-Data>",
		"<Sh-Data>",
		"<Sh-Data><RepositoryData><ServiceIndication/><SequenceNumber>0</SequenceNumber>" +
			"<ServiceData><undeclared:a/></ServiceData></RepositoryData></Sh-Data>",
		"<Sh-Data><Sh-IMS-Data>" + strings.Repeat("<Extension>", 7) + "<UE-5G-SRVCC-Capability>2</UE-5G-SRVCC-Capability>" +
			strings.Repeat("</Extension>", 7) + "</Sh-IMS-Data></Sh-Data>",
	} {
		r := &recorder{TB: t}
		if Validate(r, []byte(valid), []byte(doc)); !strings.Contains(r.failure, doc) || strings.Contains(r.failure, valid) {
			t.Errorf("%s gives %q", doc, r.failure)
		}
	}
}

func TestValidateWithoutTheSchemaFailsOnlyInCI(t *testing.T) {
	t.Setenv("PGHSS_TEST_SCHEMAS", "")
	for _, ci := range []string{"", "true"} {
		t.Setenv("CI", ci)
		r := &recorder{TB: t}
		if Validate(r, []byte("<Sh-Data/>")); (r.failure != "") != (ci == "true") {
			t.Errorf("CI=%s gives %q", ci, r.failure)
		}
	}
}
