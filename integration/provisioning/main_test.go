// Package provisioning_test runs pghss import and pghss export as an operator would.
package provisioning_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

const (
	tas     = "tas.ims.example.org"
	alice   = "sip:alice@ims.example.org"
	mmtel   = "MMTEL-Services"
	someKey = "000102030405060708090a0b0c0d0e0f"

	network = `
peers:
  - {origin_host: tas.ims.example.org, role: application_server, permissions: {pull: [all], update: [all], subscribe: [all]}}
subscribers:
  - name: alice
    private_identities: [{identity: alice@ims.example.org, auth: {k: ` + someKey + `}}]
    public_identities:
      - identity: sip:alice@ims.example.org
        repository_data: [{service_indication: MMTEL-Services, service_data: <v>0</v>}]
`
)

// generate writes subscribers that each have a SIM with keys and a number, and two aliases.
func generate(to io.Writer, format string, count int) error {
	out := bufio.NewWriter(to)
	line := `{"subscribers":[{"name":"s%[1]d","private_identities":[{"identity":"00101%010[1]d@ims.example.org",` +
		`"imsi":"00101%010[1]d","msisdn":"1555%07[1]d","auth":{"k":"%032[1]x","opc":"%032[1]x","amf":"8000"}}],"public_identities":[` +
		`{"identity":"sip:s%[1]d@ims.example.org","implicit_set":"main","alias_set":"main"},` +
		`{"identity":"tel:+1555%07[1]d","implicit_set":"main","alias_set":"main"}]}]}` + "\n"
	if format == "csv" {
		fmt.Fprintln(out, "name,private_identity,imsi,msisdn,k,opc,amf,public_identities,alias_set")
		line = "s%[1]d,00101%010[1]d@ims.example.org,00101%010[1]d,1555%07[1]d,%032[1]x,%032[1]x,8000," +
			"sip:s%[1]d@ims.example.org tel:+1555%07[1]d,main\n"
	}
	for i := 1; i <= count; i++ {
		fmt.Fprintf(out, line, i)
	}
	return out.Flush()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func succeed(t testing.TB, args ...string) h.Output {
	t.Helper()
	out := h.Run(t, args...)
	if out.ExitCode != 0 {
		t.Fatalf("pghss %s: %s", args[0], out.Stderr)
	}
	return out
}
