package shclient_test

import (
	"testing"
	"time"

	"pghss/server/shclient"
	"pghss/server/shdata"
	"pghss/server/shdata/shdatatest"
	"pghss/server/shproto"
)

func about(references ...shdata.Reference) shclient.Query {
	return shclient.Query{User: alice, References: references}
}

// The codes and values are those of TS 29.329 table 6.3.1 and clause 6.3.
func TestRequestsHaveTheKeysThatTheirReferencesNeed(t *testing.T) {
	t.Parallel()
	release6 := shclient.AS{Host: "old.example.net"}
	for name, c := range map[string]struct {
		request shclient.Request
		want    string
		needs   shproto.Features
	}{
		"service indication": {tas.Pull(shclient.Pull{Query: notes}), "704=Notes 703=0", 0},
		"repeats":            {tas.Pull(shclient.Pull{Query: about(11, 11)}), "703=11", 0},
		"combined":           {tas.Pull(shclient.Pull{Query: about(11, 12)}), "703=11 703=12", 1},
		"filter criteria":    {tas.Pull(shclient.Pull{Query: about(13)}), "602=sip:tas.example.net 703=13", 0},
		"location":           {tas.Pull(shclient.Pull{Query: about(14)}), "703=14 706=1 707=0 713=15", 0},
		"Release 6 location": {release6.Pull(shclient.Pull{Query: about(14)}), "703=14 706=1 707=0", 0},
		"CS state":           {tas.Pull(shclient.Pull{Query: about(15), Domain: new(uint32(0))}), "703=15 706=0", 0},
		"no nodes":           {tas.Pull(shclient.Pull{Query: about(15), Nodes: new(uint32(0))}), "703=15 706=1", 0},
		"DSAI": {
			tas.Pull(shclient.Pull{Query: shclient.Query{User: alice, DSAITags: []string{"mmtel"}, ServerName: "sip:x"}}),
			"602=sip:x 703=19 711=mmtel", 0,
		},
		"identity sets": {
			tas.Pull(shclient.Pull{Query: shclient.Query{User: alice, IdentitySets: []shdata.IdentitySet{2, 3}}}),
			"703=10 708=2 708=3", 1,
		},
		"every option": {
			tas.Pull(shclient.Pull{
				Query: about(14), Nodes: new(uint32(8)), CurrentLocation: true, ServingNodeOnly: true, LocalTimeZone: new(uint32(1)),
				Flags: 2, SessionPriority: new(uint32(3)), PrePaging: true, CallReferenceNumber: []byte{1}, ASNumber: []byte{0x91, 0x21},
			}),
			"703=14 706=1 707=1 650=3 713=8 714=0 717=1 718=1 719=2 720={721=01 722=9121}", 0,
		},
		"subscription": {
			tas.Subscribe(shclient.Subscription{Query: notes, SendData: true, Expiry: time.Unix(0, 0)}),
			"704=Notes 703=0 705=0 710=1 709=2208988800", 0,
		},
		"reachability":     {tas.Subscribe(shclient.Subscription{Query: about(25)}), "703=25 705=0 712=0", 0},
		"SNR identity set": {tas.Unsubscribe(about(10)), "703=10 708=0 705=1", 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			equal(t, wire(c.request.AVPs), "700={601=sip:alice@example.net} "+c.want)
			equal(t, c.request.Needs, c.needs)
		})
	}
}

func TestEachKindOfUserHasItsOwnAVP(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"SIP:Alice@Example.net;transport=tcp": "700={601=SIP:Alice@Example.net;transport=tcp}",
		"tel:+1-555-0100":                     "700={601=tel:+1-555-0100}",
		"+19175550123":                        "700={701=9171550521f3}",
		"19175550123":                         "700={701=9171550521f3}",
		"meter-1@iot.example.net":             "700={3111=meter-1@iot.example.net}",
	} {
		user, err := shclient.ParseUser(text)
		check(t, err)
		equal(t, wire(tas.Pull(shclient.Pull{Query: shclient.Query{User: user}}).AVPs), want)
	}
	for _, text := range []string{"", "alice", "sip:", "mailto:a@example.net", "@example.net", "1234567890123456"} {
		_, err := shclient.ParseUser(text)
		contains(t, err, "is not a SIP or tel URI")
	}
}

func TestUpdatesNeedTheFeatureForWhatTheyCombine(t *testing.T) {
	t.Parallel()
	two := []shdata.RepositoryData{{ServiceIndication: "a"}, {ServiceIndication: "b"}}
	var sent [][]byte
	for _, c := range []struct {
		doc        shdata.Document
		references string
		needs      shproto.Features
	}{
		{shdata.Document{RepositoryData: two[:1]}, "703=0", 0},
		{shdata.Document{RepositoryData: two}, "703=0", 2},
		{shdata.Document{
			PSIActive: new(true), DSAI: []shdata.DSAI{{Tag: "t"}}, SMSRegistrationInfo: &shdata.SMSRegistrationInfo{}, STNSR: new("1"),
		}, "703=18 703=19 703=24 703=27", 6},
	} {
		built := tas.Update(alice, &c.doc)
		sent = append(sent, built.AVPs.Bytes(shproto.UserData))
		verbatim, err := tas.UpdateVerbatim(alice, sent[len(sent)-1], nil)
		check(t, err)
		for _, request := range []shclient.Request{built, verbatim} {
			equal(t, wire(request.AVPs.All(shproto.DataReference)), c.references)
			equal(t, request.Needs, c.needs)
		}
	}
	shdatatest.Validate(t, sent...)
}

func TestAMalformedDocumentIsSentOnlyWithAReference(t *testing.T) {
	t.Parallel()
	_, err := tas.UpdateVerbatim(alice, []byte("<Sh-Data"), nil)
	contains(t, err, "--reference")
	request, err := tas.UpdateVerbatim(alice, []byte("<Sh-Data"), []shdata.Reference{27})
	check(t, err)
	equal(t, wire(request.AVPs[1:]), "703=27 702=<Sh-Data")
}

func TestExpiryIsADurationOrATime(t *testing.T) {
	t.Parallel()
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, text := range []string{"90m", "2030-01-01T02:30:00+01:00"} {
		expiry, err := shclient.ParseExpiry(text, now)
		check(t, err)
		equal(t, expiry.Sub(now), 90*time.Minute)
	}
	for text, want := range map[string]string{"tomorrow": "neither", "2200-01-01T00:00:00Z": "outside"} {
		_, err := shclient.ParseExpiry(text, now)
		contains(t, err, want)
	}
}
