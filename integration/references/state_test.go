package references_test

import (
	"testing"

	h "pghss/integration/harness"
)

// TS 29.328 7.6.7.
func userStateFollowsDomainAndNodes(t *testing.T, s hss) {
	state := func(name string, avps ...h.AVP) h.Received { return pull(s.efficient, name, append(avps, ref(15))...) }
	expect(t, state(roamer, cs), "CSUserState=0")
	expect(t, state(roamer, cs, requestedNodes.Uint(mme)), "CSUserState=0")
	expect(t, state(roamer, ps), "PSUserState=1")
	expect(t, state(roamer, ps, requestedNodes.Uint(mme)), "+4/EPSUserState=4")
	expect(t, state(roamer, ps, requestedNodes.Uint(amf)), "+7/Sh-5GSUserState=2")
	expect(t, state(roamer, ps, requestedNodes.Uint(twan)))
	expect(t, state(roamer, ps, requestedNodes.Uint(mme|sgsn|twan|amf)), "PSUserState=1", "+4/EPSUserState=4", "+7/Sh-5GSUserState=2")
	// Alice has an MME with no state, and no other packet node.
	expect(t, state(alice, ps, requestedNodes.Uint(mme|sgsn|amf)), "+4/EPSUserState=5")
}

// Table D.1.
func TestUserStateValues(t *testing.T) {
	s := start(t)
	for state, want := range map[string]string{"camel_busy": "0", "network_determined_not_reachable": "1", "assumed_idle": "2", "": "3"} {
		s.db.Exec("UPDATE serving_nodes SET state = nullif($1, '') WHERE kind = 'vlr'", state)
		expect(t, pull(s.plain, roamer, ref(15), cs), "CSUserState="+want)
	}
	for state, want := range map[string]string{
		"detached": "0", "attached_not_reachable_for_paging": "1", "attached_reachable_for_paging": "2",
		"connected_not_reachable_for_paging": "3", "connected_reachable_for_paging": "4", "": "5", "network_determined_not_reachable": "6",
	} {
		s.db.Exec("UPDATE serving_nodes SET state = nullif($1, '') WHERE kind IN ('sgsn', 'mme', 'amf')", state)
		expect(t, pull(s.plain, roamer, ref(15), ps, requestedNodes.Uint(mme|sgsn|amf)), "PSUserState="+want, "+4/EPSUserState="+want, "+7/Sh-5GSUserState="+want)
	}
}

// Step 4a of 6.1.1.1, and Annex E.
func TestTADSFollowsTheMostRecentRegisteredNode(t *testing.T) {
	s := start(t)
	const (
		no, yes, unknown = "IMSVoiceOverPSSessionSupport=0", "IMSVoiceOverPSSessionSupport=1", "IMSVoiceOverPSSessionSupport=2"
		earlier, later   = "2024-05-01T10:00:00Z", "2024-05-01T11:00:00Z"
	)
	type node struct{ kind, voice, activity, rat, state, gnGp string }
	// Only an AMF reports an access type.
	seen := func(support, rat string, access ...string) []string {
		return append([]string{support, "RATtype=" + rat, "+1/LastUEActivityTime=" + later}, access...)
	}
	for _, c := range []struct {
		name  string
		nodes []node
		want  []string
	}{
		{"no node", nil, []string{no}},
		{"only a VLR and a TWAN", []node{{kind: "vlr"}, {kind: "twan"}}, []string{no}},
		{"one node", []node{{"mme", "t", later, "eutran", "", ""}}, seen(yes, "1004")},
		{"one node without support", []node{{"sgsn", "f", later, "geran", "", ""}}, seen(no, "1001")},
		{"one silent node", []node{{kind: "mme"}}, []string{unknown}},
		{"a silent node beside another", []node{{"mme", "t", later, "eutran", "", ""}, {kind: "sgsn"}}, []string{unknown}},
		{"a detached node", []node{{"mme", "t", later, "eutran", "detached", ""}}, []string{no}},
		{"a detached node beside another", []node{{"mme", "t", later, "eutran", "", ""}, {kind: "sgsn", state: "detached"}}, seen(yes, "1004")},
		{"agreement", []node{{kind: "mme", voice: "t"}, {kind: "sgsn", voice: "t"}}, []string{yes}},
		{"the MME is more recent", []node{{"mme", "t", later, "eutran", "", ""}, {"sgsn", "f", earlier, "utran", "", ""}}, seen(yes, "1004")},
		{"the SGSN is more recent", []node{{"mme", "t", earlier, "eutran", "", ""}, {"sgsn", "f", later, "utran", "", ""}}, seen(no, "1000")},
		{"the AMF is more recent", []node{{"mme", "f", earlier, "eutran", "", ""}, {"amf", "t", later, "nr", "", ""}}, seen(yes, "1006", "+2/AccessType=0")},
		{"non-3GPP access", []node{{"amf", "f", earlier, "nr", "", ""}, {"amf_non_3gpp", "t", later, "wlan", "", ""}}, seen(yes, "0", "+2/AccessType=1")},
		{"disagreement with no times", []node{{kind: "mme", voice: "t"}, {kind: "sgsn", voice: "f"}}, []string{unknown}},
		{"disagreement with one time", []node{{"mme", "t", later, "eutran", "", ""}, {kind: "sgsn", voice: "f"}}, []string{unknown}},
		{"a Gn/Gp SGSN hides the MME", []node{{"mme", "t", later, "eutran", "", ""}, {kind: "sgsn", voice: "f", gnGp: "t"}}, []string{no}},
		{"a Gn/Gp SGSN hides a silent MME", []node{{kind: "mme"}, {kind: "sgsn", voice: "t", gnGp: "t"}}, []string{yes}},
		{"a silent Gn/Gp SGSN", []node{{kind: "mme", voice: "t"}, {kind: "sgsn", gnGp: "t"}}, []string{unknown}},
		{"a Gn/Gp SGSN doesn't hide the AMF", []node{{"amf", "t", later, "nr", "", ""}, {"sgsn", "f", earlier, "geran", "", "t"}}, seen(yes, "1006", "+2/AccessType=0")},
	} {
		s.db.Exec("DELETE FROM serving_nodes")
		for _, n := range c.nodes {
			s.db.Exec(`INSERT INTO serving_nodes (subscriber_id, private_identity_id, kind, ims_voice_over_ps, last_activity_at, rat_type, state, gn_gp)
				SELECT subscriber_id, id, $1, nullif($2, '')::boolean, nullif($3, '')::timestamptz, nullif($4, ''), nullif($5, ''), $6 = 't'
				FROM private_identities WHERE identity = 'bare@ims.example.org'`, n.kind, n.voice, n.activity, n.rat, n.state, n.gnGp)
		}
		t.Run(c.name, func(t *testing.T) { expect(t, pull(s.plain, bare, ref(26)), in("+3/TADSinformation", c.want...)...) })
	}
}
