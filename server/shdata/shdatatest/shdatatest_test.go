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
	NeedSchemas(t)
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

func TestValidateCxRefusesAnInvalidProfile(t *testing.T) {
	NeedSchemas(t)
	const valid = "<IMSSubscription><PrivateID>a@example.org</PrivateID><ServiceProfile><PublicIdentity>" +
		"<Identity>sip:a@example.org</Identity></PublicIdentity></ServiceProfile></IMSSubscription>"
	const invalid = "<IMSSubscription><PrivateID>a@example.org</PrivateID></IMSSubscription>"
	r := &recorder{TB: t}
	if ValidateCx(r, []byte(valid), []byte(invalid)); !strings.Contains(r.failure, invalid) || strings.Contains(r.failure, valid) {
		t.Errorf("the failure is %q", r.failure)
	}
}

func TestWithoutTheSchemasValidationShowsAsSkipped(t *testing.T) {
	const child = "SHDATATEST_CHILD"
	if os.Getenv(child) != "" {
		t.Run("alone", func(t *testing.T) { NeedSchemas(t) })
		t.Run("among", func(t *testing.T) {
			t.Cleanup(func() { Validate(t, []byte("<Sh-Data/>")) })
			Validate(t, []byte("<Sh-Data/>"))
			t.Log("the other checks ran")
		})
		return
	}
	for ci, wanted := range map[string][]string{
		"":     {"SKIP: *alone ", "SKIP: *among/XML_is_valid_by_the_schema ", "PASS: *among ", "the other checks ran"},
		"true": {"FAIL: *alone ", "FAIL: *among ", "the other checks ran"},
	} {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), child+"=1", schemasVariable+"=", "CI="+ci)
		output, err := cmd.Output()
		for _, want := range wanted {
			if !strings.Contains(string(output), strings.Replace(want, "*", t.Name()+"/", 1)) || (err != nil) != (ci == "true") {
				t.Errorf("CI=%s: want %q; it ends with %v after:\n%s", ci, want, err, output)
			}
		}
	}
}
