// Package monitoring_test reads the built binary's metrics and traces.
package monitoring_test

import (
	"os"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

const (
	tas     = "tas.ims.example.org"
	watcher = "watcher.ims.example.org"
	dra     = "dra.ims.example.org"

	alice = "sip:alice@ims.example.org"
	bob   = "sip:bob@ims.example.org"
	mmtel = "MMTEL-Services"
)

const network = `
peers:
  - {origin_host: "*.ims.example.org", role: application_server, permissions: {pull: [all], update: [all], subscribe: [all]}}
  - {origin_host: dra.ims.example.org, role: agent}
subscribers:
  - name: alice
    private_identities:
      - {identity: alice@ims.example.org, imsi: "001010000000001", msisdn: "15550100001", external_identifiers: [meter@iot.example.org]}
    public_identities:
      - {identity: "sip:alice@ims.example.org", repository_data: [{service_indication: MMTEL-Services, service_data: <v/>}]}
      - {identity: "tel:+15550100001"}
      - {identity: "sip:alice-!.*!@ims.example.org", type: wildcarded_impu}
  - name: bob
    private_identities: [{identity: bob@ims.example.org}]
    public_identities:
      - {identity: "sip:bob@ims.example.org", repository_data: [{service_indication: MMTEL-Services, service_data: <v/>}]}
`

func provisioned(t *testing.T) *h.Database {
	t.Helper()
	return h.NewImportedDatabase(t, network)
}
