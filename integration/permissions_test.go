package integration_test

import (
	"testing"

	h "pghss/integration/harness"
)

const revokeSubscribing = `DELETE FROM peer_permissions WHERE operation = 'subscribe'
	AND peer_id = (SELECT id FROM peers WHERE origin_host = $1)`

// TS 29.328 6.2.
func TestPermissionIsForOneOperationAndReference(t *testing.T) {
	db := provisioned(t)
	db.Import(`
peers:
  - {origin_host: pull.example.org, role: application_server, permissions: {pull: [RepositoryData]}}
  - {origin_host: update.example.org, role: application_server, permissions: {update: [RepositoryData]}}
  - {origin_host: subscribe.example.org, role: application_server, permissions: {subscribe: [RepositoryData]}}
  - {origin_host: other-data.example.org, role: application_server, permissions: {pull: [19], update: [19], subscribe: [19]}}
`)
	node := db.StartNode()
	for allowed, host := range []string{"pull.example.org", "update.example.org", "subscribe.example.org"} {
		as := node.Connect(host)
		for i, request := range eachProcedure(as, alice) {
			want := forbidden[i]
			if i == allowed {
				want = h.Success
			}
			as.Do(request).Expect(want)
		}
	}
	expectForbidden(node.Connect("other-data.example.org"))
	expectForbidden(node.Connect("powerless.ims.example.org"))
	db.Expect("subscribe.example.org", "SELECT origin_host FROM sh_subscriptions")

	// One forbidden reference spoils the request.
	as := node.Connect(watcher).WithFeatures(h.NotifEff)
	as.Do(as.UDR(alice, mmtel).Add(h.DataReference.Uint(11))).Expect(h.CannotBeRead)
	as.Do(as.SNR(alice, mmtel).Add(h.DataReference.Uint(11))).Expect(h.CannotBeNotified)
}

func TestPermissionCannotWidenTheStandard(t *testing.T) {
	db := provisioned(t)
	db.Exec(`INSERT INTO peer_permissions SELECT id, operation, data_reference
		FROM peers, data_references, unnest('{pull,update,subscribe}'::text[]) operation WHERE origin_host = $1 ON CONFLICT DO NOTHING`, tas)
	as := db.StartNode().Connect(tas)
	// Table 7.6.1: UE reachability can't be pulled, IMSUserState updated, nor MSISDN subscribed to.
	as.Do(as.UDR(alice).Set(h.DataReference.Uint(25))).Expect(h.CannotBeRead)
	state := h.UserData.Text("<Sh-Data><Sh-IMS-Data><IMSUserState>1</IMSUserState></Sh-IMS-Data></Sh-Data>")
	as.Do(as.PUR(alice).Set(h.DataReference.Uint(11)).Set(state)).Expect(h.CannotBeModified)
	as.Do(as.SNR(alice).Set(h.DataReference.Uint(17))).Expect(h.CannotBeNotified)
}

func TestPoolMembersShareItsPermissionsButNotSubscriptions(t *testing.T) {
	db := provisioned(t)
	db.Import(`
peers:
  - {origin_host: retired.pool.ims.example.org, role: application_server}
  - {origin_host: "*.lab.pool.ims.example.org", role: application_server}
`)
	node := db.StartNode()
	first, second := watching(node, poolHost(1), mmtel), watching(node, "as2.site.pool.ims.example.org", mmtel)
	idle := node.Connect(poolHost(3))
	first.Update(alice, version(mmtel, 1)).Expect(h.Success)
	second.ExpectPNR(alice, version(mmtel, 1))
	first.ExpectNoPNR()
	idle.ExpectNoPNR()

	// The most specific row wins.
	expectForbidden(node.Connect("retired.pool.ims.example.org"))
	expectForbidden(node.Connect("as1.lab.pool.ims.example.org"))

	db.Exec(revokeSubscribing, "*.pool.ims.example.org")
	db.Expect("0", subscriptionCount)
}

func TestOnlyAnAgentSpeaksForOtherHosts(t *testing.T) {
	db, node, as := serving(t)
	impostor := as.Relay(watcher)
	for _, request := range eachProcedure(impostor, alice) {
		impostor.Do(request).Expect(h.AuthorizationRejected)
	}
	db.Expect("0", subscriptionCount)

	agent := node.Connect(dra)
	expectForbidden(agent)
	expectForbidden(agent.Relay("stranger.ims.example.org"))
	expectForbidden(agent.Relay("powerless.ims.example.org"))
	for _, request := range eachProcedure(agent.Relay(watcher), alice) {
		agent.Do(request).Expect(h.Success)
	}
}

func TestNotificationsGoBackThroughTheAgent(t *testing.T) {
	db, node, as := serving(t)
	agent := node.Connect(dra)
	remote := agent.Relay(watcher)
	remote.Do(remote.SNR(alice, mmtel).Set(h.OriginRealm.Text("far.example.org"))).Expect(h.Success)

	// The agent answers for a host that it cannot reach.
	remote.Script(h.UnableToDeliver)
	as.Update(alice, version(mmtel, 1)).Expect(h.Success)
	remote.ExpectPNR(alice, version(mmtel, 1)).ExpectText(h.DestinationRealm, "far.example.org")
	remote.ExpectPNR(alice, version(mmtel, 1))
	db.AwaitEmptyOutbox()

	agent.Close()
	as.Update(alice, version(mmtel, 2)).Expect(h.Success)
	node.Connect(dra).Relay(watcher).ExpectPNR(alice, version(mmtel, 2))
}

func TestHostsAndRealmsIgnoreCase(t *testing.T) {
	db, node, as := serving(t)
	shouting := node.Connect("WATCHER.IMS.Example.Org")
	shouting.Do(shouting.SNR(alice, mmtel).Set(h.OriginHost.Text("Watcher.ims.example.ORG")).
		Set(h.DestinationRealm.Text("IMS.EXAMPLE.ORG")).Add(h.DestinationHost.Text("HSS.ims.Example.org"))).Expect(h.Success)
	shouting.Update(alice, version(mmtel, 1)).Expect(h.Success)
	as.Update(alice, version(mmtel, 2)).Expect(h.Success)
	shouting.ExpectPNR(alice, version(mmtel, 2))

	node.Connect(dra).Relay("watcher.IMS.example.org").Unsubscribe(alice, mmtel).Expect(h.Success)
	db.Expect("0", subscriptionCount)
}

func TestDeletedPeerLosesItsAccessAndSubscriptions(t *testing.T) {
	db, node, _ := serving(t)
	remote := node.Connect(dra).Relay(watcher)
	remote.Subscribe(alice, mmtel).Expect(h.Success)
	db.Exec("DELETE FROM peers WHERE origin_host = $1", watcher)
	db.Expect("0", subscriptionCount)
	h.Eventually(t, "the pull to be refused", func() bool { return remote.Pull(alice, mmtel).Result() == h.CannotBeRead })
	again := node.Dial(watcher)
	again.Do(again.CER()).Expect(h.UnknownPeer)
}
