//go:build faults

package faults_test

import (
	"fmt"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func TestEverythingWorksBehindPgBouncerInTransactionMode(t *testing.T) {
	t.Parallel()
	direct := dbtest.EmptyURL(t)
	db := h.OpenDatabase(t, dbtest.PgBouncer(t, direct))
	db.Import(network) // It migrates too.
	flags := []string{"--request-timeout", "25s", "--sweep-interval", "100ms"}
	as, subscriber := db.StartNode(flags...).Connect(tas), subscribed(db.StartNode(flags...).Connect(watcher))

	// More requests at once than the pooler has server connections.
	for n := 1; n <= 10; n++ {
		var pending []*h.Pending
		for i := range 10 {
			pending = append(pending, as.Send(as.UDR(alice, mmtel)), as.Send(as.PUR(alice, h.Version(fmt.Sprint("other", i), n-1, "<a/>"))))
		}
		as.Update(alice, version(n)).Expect(h.Success)
		for _, p := range pending {
			p.Wait().Expect(h.Success)
		}
	}
	expectVersions(subscriber, 1, 10)
	as.Pull(alice, mmtel).ExpectData(version(10))

	// Data other than repository data is read when its notification is sent.
	subscriber.Do(subscriber.SNR(alice).Set(h.DataReference.Uint(12))).Expect(h.Success)
	db.AwaitEmptyOutbox()
	db.Exec("UPDATE subscribers SET scscf_name = 'sip:scscf.ims.example.org'")
	var notified struct {
		Name string `xml:"Sh-IMS-Data>SCSCFName"`
	}
	if subscriber.NextPNR().Decode(&notified); notified.Name != "sip:scscf.ims.example.org" {
		t.Errorf("the PNR names the S-CSCF %q", notified.Name)
	}
	subscriber.Unsubscribe(alice, mmtel).Expect(h.Success)
	as.Update(alice, version(11)).Expect(h.Success)
	subscriber.ExpectNoPNR()
}
