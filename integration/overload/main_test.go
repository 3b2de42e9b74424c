// Package overload_test gives the built binary more than it can take.
package overload_test

import (
	"os"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

const (
	tas    = "tas.ims.example.org"
	polite = "polite.ims.example.org"
	dra    = "dra.ims.example.org"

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
    private_identities: [{identity: alice@ims.example.org}]
    public_identities:
      - {identity: "sip:alice@ims.example.org", repository_data: [{service_indication: MMTEL-Services, service_data: <v/>}]}
  - name: bob
    private_identities: [{identity: bob@ims.example.org}]
    public_identities:
      - {identity: "sip:bob@ims.example.org", repository_data: [{service_indication: MMTEL-Services, service_data: <v/>}]}
`

func provisioned(t testing.TB) *h.Database {
	t.Helper()
	return h.NewImportedDatabase(t, network)
}

// sendAll pipelines count requests in one write.
func sendAll(as *h.AS, count int, build func() *h.Message) (pending []*h.Pending) {
	var all []byte
	for range count {
		request := build()
		pending, all = append(pending, as.Track(request)), append(all, request.Bytes()...)
	}
	as.Write(all)
	return pending
}

func results(pending []*h.Pending) map[h.Result]int {
	counts := map[h.Result]int{}
	for _, p := range pending {
		counts[p.Wait().Result()]++
	}
	return counts
}
