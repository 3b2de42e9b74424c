package provision

import (
	"fmt"
	"runtime"
	"testing"

	"golang.org/x/sync/errgroup"
)

const (
	keyA = "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	keyB = "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb"
)

// subscriberA is a document with one private and one public identity, which have these keys too.
func subscriberA(private, public string) string {
	return "subscribers: [{name: a, private_identities: [{identity: p, " + private + "}], public_identities: [{identity: 'tel:+1', " + public + "}]}]"
}

func TestReplacingKeepsWhatTheNetworkWrote(t *testing.T) {
	d := newDatabase(t)
	d.settle(subscriberA("imeisv: 00112233445566, stn_sr: 5, ip_sm_gw: 6, auth: {k: "+keyA+", op: "+keyA+", sqn: 9}, mme: {name: m, state: detached}",
		"psi_active: false, registrations: {p: registered}, dsai: {x: inactive}, repository_data: [{service_indication: s, service_data: d}]}, {identity: 'tel:+2'"))
	d.query(`UPDATE subscribers SET scscf_name = 'sip:s'`)
	d.subscribe("tel:+1", "0")
	d.subscribe("tel:+2", "11")

	d.settle(subscriberA("auth: {opc: "+keyB+", sqn: 3}, mme: {state: null, rat_type: nr}", "alias_set: new, dsai: {y: active}}, {identity: 'tel:+3'"))
	d.want(`SELECT s.id, scscf_name, p.id, imeisv, stn_sr, ip_sm_gw FROM subscribers s, private_identities p`, "1 sip:s 1 - 5 6")
	d.want(`SELECT k, op, opc, sqn, name, state, rat_type FROM credentials, serving_nodes`, `\x`+keyA+` - \x`+keyB+" 9 m - nr")
	d.want(`SELECT id, identity, psi_active, registration_state FROM public_identities JOIN identity_pairs ON id = public_identity_id ORDER BY 1`,
		"1 tel:+1 f registered; 3 tel:+3 t not_registered")
	d.want(`SELECT tag, state FROM dsai ORDER BY 1`, "x inactive; y active")
	d.want(`SELECT identity, data_owner, service_data FROM sh_subscriptions LEFT JOIN repository_data r ON r.id = repository_data_id`,
		"tel:+1 alias-set:new d")
	d.want(`SELECT identity, kind FROM notification_outbox`, "tel:+2 identity_deleted")
}

func TestWritesDuringAnImportAreKept(t *testing.T) {
	d := newDatabase(t)
	d.apply(subscriberA("auth: {sqn: 1}, mme: {name: old}", ""))
	network := must(d.pool.Begin(t.Context()))
	defer func() { _ = network.Rollback(t.Context()) }()
	must(network.Exec(t.Context(), `UPDATE private_identities SET stn_sr = '7'; UPDATE credentials SET sqn = 50;
		UPDATE serving_nodes SET state = 'detached'`))

	var importer errgroup.Group
	importer.Go(func() error {
		_, err := Import(t.Context(), d.pool, "", source(subscriberA("imsi: 001011, auth: {sqn: 2}, mme: {name: new}", "")))
		return err
	})
	for d.query(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`) == "0" {
		runtime.Gosched()
	}
	if err := network.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := importer.Wait(); err != nil {
		t.Fatal(err)
	}
	d.want(`SELECT imsi, stn_sr, sqn, name, state FROM private_identities, credentials, serving_nodes`, "001011 7 50 new detached")
}

func TestRepositoryDataIsNumberedAndNotified(t *testing.T) {
	d := newDatabase(t)
	give := func(keys string) { d.settle(subscriberA("", "repository_data: [{service_indication: s, "+keys+"}]")) }
	give("service_data: one")
	d.want(`SELECT sequence_number FROM repository_data`, "0")
	d.subscribe("tel:+1", "0")
	give("service_data: two")
	give("service_data: three, sequence_number: 1")
	give("service_data: three, sequence_number: 65535")
	give("service_data: ''")
	give("service_data: null")
	d.want(`SELECT sequence_number, content FROM notification_outbox ORDER BY id`, "1 two; 2 three; 65535 three; 1 ; 2 -")
	d.want(`SELECT count(*) FROM repository_data`, "0")
}

func TestGivenTimeOfLocationSurvivesAMove(t *testing.T) {
	d := newDatabase(t)
	for _, cell := range []string{"1", "2"} {
		d.settle(subscriberA("mme: {visited_plmn: 00101, cell_id: "+cell+", located_at: 2020-06-01T00:00:00Z}", ""))
	}
	d.want(`SELECT cell_id, extract(year FROM located_at) FROM serving_nodes`, "2 2020")
	d.settle(subscriberA("mme: {cell_id: 3}", ""))
	d.want(`SELECT cell_id, located_at > '2021-01-01' FROM serving_nodes`, "3 t")
}

func TestNumberKeepsItsSubscriptionsOnANewSIM(t *testing.T) {
	d := newDatabase(t)
	const text = "subscribers: [{name: a, private_identities: [{identity: %s, imsi: 001011, msisdn: 5, external_identifiers: [e@x]}]}]"
	d.apply(fmt.Sprintf(text, "old"))
	d.subscribe("5", "10")
	d.subscribe("e@x", "10")
	d.settle(fmt.Sprintf(text, "new"))
	d.want(`SELECT identity, imsi, msisdn FROM private_identities`, "new 001011 5")
	d.want(`SELECT identity FROM sh_subscriptions ORDER BY 1`, "5; e@x")
}

func TestSubscribersTradeIdentities(t *testing.T) {
	line := func(name string, sim, number int, auth string) string {
		return fmt.Sprintf(`{"subscribers":[{"name":%q,"private_identities":[{"identity":"sim%d","imsi":"00101%[2]d","msisdn":%[3]d,`+
			`"external_identifiers":["e%[3]d@x"]%[4]s}],"public_identities":[{"identity":"tel:+%[3]d"}]}]}`+"\n", name, sim, number, auth)
	}
	const holdings = `SELECT name, p.identity, imsi, sqn, msisdn, identifier, u.identity FROM private_identities p
		JOIN credentials USING (subscriber_id) JOIN external_identifiers USING (subscriber_id) JOIN msisdns USING (subscriber_id, msisdn)
		JOIN public_identities u USING (subscriber_id) JOIN subscribers s ON s.id = subscriber_id ORDER BY 1`
	for name, between := range map[string]string{"in one batch": "", "across batches": jsonLines(batchObjects)} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			d.apply(line("a", 1, 1, `,"auth":{"sqn":11}`) + line("b", 2, 2, `,"auth":{"sqn":22}`))
			d.settle(line("a", 1, 2, "") + between + line("b", 2, 1, ""))
			d.want(holdings, "a sim1 001011 11 2 e2@x tel:+2; b sim2 001012 22 1 e1@x tel:+1")
			d.settle(line("a", 2, 2, "") + between + line("b", 1, 1, ""))
			d.want(holdings, "a sim2 001012 22 2 e2@x tel:+2; b sim1 001011 11 1 e1@x tel:+1")
			d.settle(`{"subscribers":[{"name":"a"}]}` + "\n" + between + line("c", 2, 2, ""))
			d.want(holdings, "b sim1 001011 11 1 e1@x tel:+1; c sim2 001012 22 2 e2@x tel:+2")
			d.refuse(line("a", 1, 3, "")+between+line("b", 1, 1, ""),
				`"a" cannot have the private identity sim1: it belongs to the subscriber "b"`, `"a" cannot have the IMSI 001011`)
		})
	}
}
