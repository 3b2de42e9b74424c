//go:build interop

package interop_test

import (
	"fmt"
	"regexp"
	"testing"

	h "pghss/integration/harness"
)

// The relay dials both sides and doesn't listen: told to listen on loopback, freeDiameter takes every address.
const relayConfiguration = `
Identity = "dra.ims.example.org";
Realm = "ims.example.org";
Port = 0;
SecPort = 0;
No_SCTP;
No_IPv6;
TcTimer = 2;
ConnectPeer = "hss.ims.example.org" { ConnectTo = "127.0.0.1"; Port = %s; No_TLS; };
ConnectPeer = "tas.ims.example.org" { ConnectTo = "127.0.0.1"; Port = %s; No_TLS; };
`

func TestFreeDiameterRelaysEveryProcedure(t *testing.T) {
	db, node := shDeployment(t)
	as := startErlang(t, shDictionary, tas, "listen")
	configuration := fmt.Sprintf(relayConfiguration, portOf(t, node.Diameter), as.next("listening").Get("port"))
	relay := prepare(t, "freeDiameterd", "--config", h.WriteFile(t, "relay.conf", configuration)).start()
	for _, peer := range []string{h.HSSHost, tas} {
		relay.await("a connection with "+peer, regexp.MustCompile(`-> 'STATE_OPEN'\s+'`+peer).MatchString)
	}
	as.next("up").expect("peer", dra)

	allProcedures(db, node, as).expect("Route-Record", h.HSSHost)
	optionalAVPs(as)
	errorAnswers(as)

	node.Stop()
	relay.awaitText("sent a DPR with cause: REBOOTING")
}
