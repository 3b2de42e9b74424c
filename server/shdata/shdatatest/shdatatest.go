// Package shdatatest checks Sh-Data documents and Cx profiles against the 3GPP schemas with xmllint.
package shdatatest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// repair changes a schema's text. The pattern's group is kept.
type repair struct {
	pattern     *regexp.Regexp
	replacement string
}

// repairs bring the published Sh schema into line with the text of TS 29.328.
var repairs = []repair{
	// DaylightSavingTime lists the value 2, above its own maximum.
	{
		regexp.MustCompile(`(name="tDaylightSavingTime"[^>]*>\s*<[^>]*>\s*<[^>]*>\s*)<xs:maxInclusive value="1"/>`),
		`$1<xs:maxInclusive value="2"/>`,
	},
	// ServiceData may be empty (clause 6), and the HSS returns whatever else it was given.
	{
		regexp.MustCompile(`(name="tServiceData")>\s*<xs:sequence>\s*<xs:any processContents="lax"/>`),
		`$1 mixed="true"><xs:sequence><xs:any processContents="skip" minOccurs="0" maxOccurs="unbounded"/>`,
	},
	// Release 16 gives UE-5G-SRVCC-Capability a type in what was an open extension.
	{
		regexp.MustCompile(`(?s)(<xs:element name="MTRRIndication"[^>]*>\s*<xs:element name="Extension") type="tExtension"[^>]*/>`),
		`$1 minOccurs="0"><xs:complexType><xs:sequence>` +
			`<xs:element name="UE-5G-SRVCC-Capability" type="tUE-SRVCC-Capability" minOccurs="0"/>` +
			`</xs:sequence></xs:complexType></xs:element>`,
	},
}

// Validate fails the test unless every document is valid by ShDataType.xsd in the folder $PGHSS_TEST_SCHEMAS. Without
// that variable or xmllint it does what [CheckSchemas] says.
func Validate(t testing.TB, docs ...[]byte) {
	t.Helper()
	check(t, "ShDataType.xsd", repairs, docs)
}

// ValidateCx is [Validate] for the user profiles of Cx, by CxDataType_Rel8.xsd.
func ValidateCx(t testing.TB, docs ...[]byte) {
	t.Helper()
	check(t, "CxDataType_Rel8.xsd", nil, docs)
}

func check(t testing.TB, schemaFile string, repairs []repair, docs [][]byte) {
	t.Helper()
	if !CheckSchemas(t) || len(docs) == 0 {
		return
	}
	if err := validate(filepath.Join(os.Getenv(schemasVariable), schemaFile), repairs, docs); err != nil {
		t.Error(err)
	}
}

func validate(schemaPath string, repairs []repair, docs [][]byte) error {
	schema, err := os.ReadFile(schemaPath)
	if err != nil {
		return err
	}
	for _, repair := range repairs {
		schema = repair.pattern.ReplaceAll(schema, []byte(repair.replacement))
	}
	// Neither t.TempDir nor t.Context is used, so that Validate can be called from a cleanup function.
	dir, err := os.MkdirTemp("", "shdata")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if err := os.WriteFile(filepath.Join(dir, "schema.xsd"), schema, 0o600); err != nil {
		return err
	}
	files := make(map[string][]byte)
	args := []string{"--noout", "--nonet", "--schema", "schema.xsd"}
	seen := make(map[string]bool)
	for i, doc := range docs {
		if seen[string(doc)] {
			continue
		}
		file := fmt.Sprintf("%d.xml", i)
		seen[string(doc)], files[file], args = true, doc, append(args, file)
		if err := os.WriteFile(filepath.Join(dir, file), doc, 0o600); err != nil {
			return err
		}
	}

	cmd := exec.CommandContext(context.Background(), "xmllint", args...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	// A namespace error doesn't change the exit status.
	if err == nil && !strings.Contains(string(output), "namespace error") {
		return nil
	}
	var report strings.Builder
	for line := range strings.Lines(string(output)) {
		if strings.HasSuffix(line, " validates\n") {
			continue
		}
		if file, _, _ := strings.Cut(line, ":"); files[file] != nil {
			fmt.Fprintf(&report, "%s is %.4000s\n", file, files[file])
			delete(files, file)
		}
		report.WriteString(line)
	}
	return fmt.Errorf("xmllint refuses XML by %s (%s):\n%s", filepath.Base(schemaPath), cmd.ProcessState, &report)
}
