package slf_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// RFC 6733 6.12 to 6.14 and 7.1.3. The harness checks the E bit of every answer.
var (
	redirectHost         = h.Code{Number: 292, Mandatory: true}
	redirectHostUsage    = h.Code{Number: 261, Mandatory: true}
	redirectMaxCacheTime = h.Code{Number: 262, Mandatory: true}
	redirectIndication   = h.Result{Code: 3006}
)

const (
	north = "aaa://n2.example.org:3869;transport=sctp aaas://n1.example.org"
	south = "aaa://s.example.org"

	locations = `
hss_locations:
  - name: north
    hosts: ["aaa://N2.example.org:3869;transport=sctp", aaas://n1.example.org]
    number_ranges: ["+1555"]
    imsi_ranges: [00101]
    wildcards: ["sip:room!.*!@ims.example.org"]
    public_identities: [sip:alice@IMS.example.org, sip:room-77@ims.example.org]
    external_identifiers: [meter@IoT.example.org]
  - name: south
    hosts: [aaa://s.example.org]
    number_ranges: [155502]
    imsi_ranges: [001019]
    wildcards: ["sip:room-![0-9]+!@ims.example.org", "tel:+155503!.*!"]
    public_identities: ["tel:+1 555 010 0002"]
    private_identities: [bob@ims.example.org]
    msisdns: [+1 555 010 0003]
`
)

func located(t *testing.T, flags ...string) (*h.Database, *h.Node) {
	t.Helper()
	t.Parallel()
	db := h.NewDatabase(t)
	db.Import(peers + locations)
	return db, startSLF(db, flags...)
}

// expectHosts takes no hosts for an unknown user.
func expectHosts(t *testing.T, what string, answer h.Received, want string) {
	t.Helper()
	var hosts []string
	for _, host := range answer.All(redirectHost) {
		hosts = append(hosts, host.Text())
	}
	result := redirectIndication
	if want == "" {
		result = h.UserUnknown
	}
	if got := strings.Join(hosts, " "); got != want || answer.Result() != result {
		t.Errorf("%s: got %s with %q, want %s with %q", what, answer.Result(), got, result, want)
	}
}

func TestDhRedirectsToTheMostSpecificLocation(t *testing.T) {
	db, slf := located(t)
	as := slf.Connect(tas)
	for identity, want := range map[string]string{
		"SIP:%61lice@Ims.Example.org;transport=tcp":             north,
		"sip:Alice@ims.example.org":                             "",
		"tel:+1-555-010-0001":                                   north,
		"tel:+15550200001":                                      south, // the longer range
		"tel:+15550100002":                                      south, // ported out of a range
		"tel:+15550100003":                                      south, // listed as an MSISDN
		"tel:+15550300001":                                      south, // a wildcard inside a range
		"tel:+155":                                              "",
		"tel:15550100001;phone-context=example.org":             "",
		"sip:+15550100002@ims.example.org;user=phone":           south,
		"sip:+15550100001@ims.example.org;user=phone":           north,
		"sip:+15550100001@ims.example.org":                      "",
		"sip:room-1@ims.example.org":                            south, // the longer fixed start
		"sip:room-a@ims.example.org":                            north, // which doesn't match this
		"sip:room-77@ims.example.org":                           north,
		"sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org": north,
		"sip:001019000000001@ims.mnc001.mcc001.3gppnetwork.org": south,
		"sip:001010000000001@ims.example.org":                   "",
	} {
		expectHosts(t, identity, as.Pull(identity, "Notes"), want)
	}
	for what, c := range map[string]struct {
		avp  h.AVP
		want string
	}{
		"MSISDN in a range":   {h.UserIdentity.Group(h.MSISDN.Text("\x51\x55\x10\x00\x00\xf1")), north},
		"MSISDN of a tel URI": {h.UserIdentity.Group(h.MSISDN.Text("\x51\x55\x10\x00\x00\xf2")), south},
		"listed MSISDN":       {h.UserIdentity.Group(h.MSISDN.Text("\x51\x55\x10\x00\x00\xf3")), south},
		"external identifier": {h.UserIdentity.Group(h.ExternalIdentifier.Text("meter@iot.EXAMPLE.org")), north},
	} {
		expectHosts(t, what, as.Do(as.UDR(alice, "Notes").Set(c.avp)), c.want)
	}
	expectHosts(t, "named wildcard", as.Do(as.UDR("sip:room-1@ims.example.org", "Notes").
		Add(h.WildcardedPublicIdentity.Text("sip:room!.*!@ims.example.org"))), north)
	expectHosts(t, "PUR", as.Update(alice, h.Version("Notes", 0, "<a/>")), north)
	expectHosts(t, "SNR", as.Subscribe(alice, "Notes"), north)
	as.Pull("mailto:alice@example.org", "Notes").ExpectFailed(h.InvalidAVPValue, h.PublicIdentity)

	if answer := as.Pull(alice, "Notes"); answer.Get(redirectHostUsage).Text() != "\x00\x00\x00\x00" || answer.Has(redirectMaxCacheTime) {
		t.Errorf("want DONT_CACHE and no cache time, in %s", answer)
	}

	db.Exec(`UPDATE located_identities SET hss_location_id = (SELECT id FROM hss_locations WHERE name = 'south') WHERE identity = $1`, alice)
	expectHosts(t, "after a move by SQL", as.Pull(alice, "Notes"), south)
	db.Exec("ALTER TABLE located_identities RENAME TO away")
	as.Pull(alice, "Notes").Expect(h.UnableToComply)
}

func TestLookUpReadsOnlyTheRowsThatItFinds(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	db.Import(peers)
	db.Exec(`INSERT INTO hss_locations (name, hosts) VALUES ('south', '{` + south + `}');
		INSERT INTO located_identities SELECT id, 'msisdn', n FROM hss_locations, generate_series(1, 3000) n;
		ANALYZE`)
	slf := startSLF(db)
	as := slf.Connect(tas)
	for range 20 { // A prepared statement changes its plan after five runs.
		expectHosts(t, "UDR", as.Pull("sip:+1234@ims.example.org;user=phone", "Notes"), south)
	}
	slf.Stop() // Its sessions report their counts as they end.
	db.Await("20", `SELECT seq_tup_read + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes i WHERE i.relid = t.relid)
		FROM pg_stat_user_tables t WHERE relname = 'located_identities'`)
}

func TestOnlyPeersAreRedirectedAndToldTheCacheTime(t *testing.T) {
	_, slf := located(t, "--redirect-cache-time", "5m")
	stranger := slf.Dial("stranger.example.org")
	stranger.Do(stranger.CER()).Expect(h.UnknownPeer)
	agent := slf.Connect("dra.ims.example.org")
	agent.Relay("stranger.example.org").Pull(alice, "Notes").Expect(h.AuthorizationRejected)

	const allUser = 6
	answer := agent.Relay(tas).Pull(alice, "Notes").Expect(redirectIndication)
	if answer.Get(redirectHostUsage).Uint() != allUser || answer.Get(redirectMaxCacheTime).Uint() != 300 {
		t.Errorf("want ALL_USER for 300 s, in %s", answer)
	}
}

func TestDxRedirectsEveryRequestOfACSCF(t *testing.T) {
	_, slf := located(t)
	// TS 29.229 6.1 and 6.3.
	const cx, uar, sar, lir, mar = 16777216, 300, 301, 302, 303
	code := func(number uint32) h.Code { return h.Code{Number: number, Vendor: h.Vendor3GPP, Mandatory: true} }
	application := h.VendorSpecificApplicationID.Group(h.VendorID.Uint(h.Vendor3GPP), h.AuthApplicationID.Uint(cx))
	connect := func(host string) func(uint32, ...h.AVP) h.Received {
		peer := slf.Dial(host)
		peer.Do(peer.CER().Set(application)).Expect(h.Success)
		return func(command uint32, avps ...h.AVP) h.Received {
			request := peer.Request(command, avps...).Set(application)
			request.Application = cx
			return peer.Do(request)
		}
	}
	ask, public, private := connect("cscf.ims.example.org"), h.PublicIdentity.Text, h.UserName.Text
	visited, server, assignment, available := code(600).Text(h.Realm), code(602).Text("sip:scscf"), code(614).Uint(4), code(624).Uint(0)

	expectHosts(t, "LIR", ask(lir, public("tel:+15550200001")), south)
	expectHosts(t, "LIR for nobody", ask(lir, public(bob)), "")
	expectHosts(t, "UAR", ask(uar, public(alice), private("bob@ims.example.org"), visited), north)
	expectHosts(t, "UAR by private identity", ask(uar, public(bob), private("bob@ims.example.org"), visited), south)
	expectHosts(t, "MAR by IMSI", ask(mar, public(bob), private("001010000000001@ims.mnc001.mcc001.3gppnetwork.org"),
		code(612).Group(code(608).Text("Unknown")), code(607).Uint(1), server), north)
	expectHosts(t, "SAR with no public identity", ask(sar, private("bob@ims.example.org"), server, assignment, available), south)
	ask(sar, server, assignment, available).ExpectFailed(h.MissingAVP, h.PublicIdentity)
	connect(tas)(lir, public(alice)).Expect(h.AuthorizationRejected)
}
