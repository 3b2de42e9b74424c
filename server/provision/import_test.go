package provision

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"

	"pghss/db/dbtest"
	"pghss/server/keyring"
)

func TestEveryKeyReachesItsColumn(t *testing.T) {
	d := newDatabase(t)
	if got, one := d.settle(everyKey(t)), (Counts{Created: 1}); got != (Summary{Peers: one, ServiceProfiles: one, Subscribers: one}) {
		t.Errorf("got %+v", got)
	}
	wantEveryColumn(d)
}

func TestEveryKeyChangesAndClearsItsColumn(t *testing.T) {
	d := newDatabase(t)
	const bare = `
peers: [{origin_host: "*.as.example.org", role: agent}]
service_profiles: [{name: later}]
subscribers:
- name: Zoë
  scscf_name: null
  private_identities:
  - {identity: sim@example.org, stn_sr: null, ip_sm_gw: null, auth: %s, vlr: %[1]s, sgsn: %[1]s, mme: %[1]s, amf: %[1]s, twan: %[1]s, amf_non_3gpp: %[1]s}
  public_identities: [{identity: "sip:zoe@example.org", registrations: null, dsai: null, repository_data: null, psi_active: null}]`
	d.settle(fmt.Sprintf(bare, "{}"))
	if got, one := d.settle(everyKey(t)), (Counts{Changed: 1}); got != (Summary{Peers: one, ServiceProfiles: one, Subscribers: one}) {
		t.Errorf("got %+v", got)
	}
	wantEveryColumn(d)

	d.settle(fmt.Sprintf(bare, "null"))
	d.want(`SELECT jsonb_strip_nulls(to_jsonb(s) || to_jsonb(p)) - 'id' - 'subscriber_id' FROM subscribers s, private_identities p`,
		`{"name": "Zoë", "identity": "sim@example.org"}`)
	d.want(`SELECT barred, alias_set, service_profile_id, psi_active, registration_state FROM public_identities, identity_pairs`, "f - - t not_registered")
	for _, table := range strings.Fields(`credentials serving_nodes dsai extended_priorities external_identifiers msisdns
		repository_data filter_criteria peer_permissions`) {
		d.want("SELECT count(*) FROM "+table, "0")
	}
}

func wantEveryColumn(d database) {
	d.Helper()
	d.want(`SELECT origin_host, role, server_name, addresses FROM peers`,
		"*.as.example.org application_server sip:as.example.org {192.0.2.1/32,2001:db8::/32}")
	d.want(`SELECT operation, array_agg(data_reference ORDER BY data_reference) FROM peer_permissions GROUP BY 1 ORDER BY 1`,
		"pull {11,32}; subscribe {12}; update {0,18,19,24,27}")
	d.want(`SELECT name, priority, server_name, dsai_tags FROM service_profiles, filter_criteria`, "later 3 sip:as.example.org {mmtel}")
	d.want(`SELECT * FROM subscribers`, "1 Zoë sip:scscf.example.org aaa://e1 aaa://e2 aaa://c1 aaa://c2 {1,4294967295} {2} {sip:a.example.org} {}")
	d.want(`SELECT * FROM private_identities`, "1 1 sim@example.org 001010000000017 49305550100 4930101 0011223344556601 4930102 t f "+
		"4930103 4930104 gw.example.org example.org 4930105 192.0.2.7 2001:db8:1::/64 ::1:2:3:4 ADSL dsl-location 007")
	d.want(`SELECT identifier FROM external_identifiers`, "Meter@iot.example.org")
	d.want(`SELECT k, op, opc, amf, sqn, password FROM credentials`,
		`\x00000000000000000000000000001e10 \x000102030405060708090a0b0c0d0e0f - \x0010 10  p w `)
	d.want(`SELECT kind, (SELECT string_agg(value, ',' ORDER BY n) FROM json_each_text(to_json(s)) WITH ORDINALITY c (key, value, n)
		WHERE n > 3 AND key NOT LIKE '%\_at') FROM serving_nodes s ORDER BY kind COLLATE "C"`,
		"amf smsf.example.org,00101,16777215,68719476735,false; amf_non_3gpp false; "+
			"mme mme.example.org,001001,10,257,52.5,-13.1,10,60,0,eutran,true,false; sgsn 00101,1,2,3,4,true; "+
			"twan Café,00-00-5E-00-53-01,Example,line 1,false; vlr 4930106,4930107,camel_busy,false,4930108")
	d.want(`SELECT located_at AT TIME ZONE 'UTC', last_activity_at AT TIME ZONE 'UTC', reachable_at AT TIME ZONE 'UTC'
		FROM serving_nodes WHERE kind = 'mme'`, "2025-01-31 11:00:00.123456 2025-01-31 12:00:01 2025-01-31 12:00:02")
	d.want(`SELECT * FROM public_identities`, "1 1 sip:zoe@example.org public_user t i s 1 f - 4 <trace/> alias-set:s -")
	d.want(`SELECT registration_state, tag, state, namespace, level FROM identity_pairs, dsai, extended_priorities`, "registered mmtel inactive wps 2")
	d.want(`SELECT service_indication, sequence_number, service_data, namespaces, changed_by, source FROM repository_data_history`,
		`kept 65535  <p:a/>  {"p": "urn:p"} operator import`)
}

// jsonLines is a document for each of count subscribers: a SIM with keys and a number, and two aliases.
func jsonLines(count int) string {
	var text strings.Builder
	for i := 1; i <= count; i++ {
		fmt.Fprintf(&text, `{"subscribers":[{"name":"s%[1]d","private_identities":[{"identity":"00101%010[1]d@ims.example.org",`+
			`"imsi":"00101%010[1]d","msisdn":"1555%07[1]d","auth":{"k":"%032[1]x","opc":"%032[1]x","amf":"8000"}}],"public_identities":[`+
			`{"identity":"sip:s%[1]d@ims.example.org","implicit_set":"main","alias_set":"main"},`+
			`{"identity":"tel:+1555%07[1]d","implicit_set":"main","alias_set":"main"}]}]}`+"\n", i)
	}
	return text.String()
}

func TestEveryBadObjectIsReportedAndNothingIsWritten(t *testing.T) {
	d := newDatabase(t)
	d.refuse(jsonLines(batchObjects)+`{"subscribers":[{"name":"s2"}]}
{"subscribers":[{"name":"late","private_identities":[{"identity":"p","msisdn":"15550000001"}]}]}
{"subscribers":[{"name":"x","public_identities":[{"identity":"tel:+9"}]},{"name":"y","public_identities":[{"identity":"tel:+9"}]}]}
{"subscribers":[{"name":"z","public_identities":[{"identity":"tel:+8","service_profile":"bad"}]}]}
{"service_profiles":[{"name":"bad","filter":[]}]}`,
		`in:1001: subscribers[0].name: the subscriber "s2" is given twice, first at in:2`,
		`in:1002: subscribers[0].private_identities[0].msisdn: "late" cannot have the MSISDN 15550000001: it belongs to the subscriber "s1"`,
		`in:1003: subscribers[1].public_identities[0].identity: "y" cannot have the public identity tel:+9: it belongs to the subscriber "x"`,
		`in:1005: service_profiles[0]: unknown key "filter"`)
	d.want(`SELECT count(*) FROM subscribers`, "0")

	_, err := Import(t.Context(), d.pool, "", source(strings.Repeat(`{"peers":[{}]}`+"\n", 5*MaxErrors)))
	if faults, _ := errors.AsType[Errors](err); len(faults) != MaxErrors {
		t.Errorf("got %d errors", len(faults))
	}
}

func TestNumbersWithATrunkOrExitPrefixAreRefused(t *testing.T) {
	newDatabase(t).refuse("name,msisdn\na,030 5550100\nb,0049 30 5550100\nc,+49 30 5550100\n",
		"in:2: msisdn: starts with 0", "in:3: msisdn: starts with 0")
}

func TestAFailedStatementDoesNotQuoteSecrets(t *testing.T) {
	t.Parallel()
	d := database{t, dbtest.Pool(t, dbtest.URL(t)+"&log_parameter_max_length_on_error=-1")}
	d.apply("name,private_identity,password\na,sim,old\n")
	d.query(`CREATE TRIGGER fail BEFORE UPDATE ON credentials EXECUTE FUNCTION refuse_change('No.')`)

	// The server's log gets the same context as the client.
	_, err := Import(t.Context(), d.pool, "", source("name,password\na,sesame\n"))
	if failure, ok := errors.AsType[*pgconn.PgError](err); !ok || strings.Contains(fmt.Sprintf("%+v", *failure), "sesame") {
		t.Errorf("got %#v", failure)
	}
}

func TestExampleIsLoadedOnceEver(t *testing.T) {
	d := newDatabase(t)
	var loads atomic.Int32
	load := func() error {
		loaded, err := LoadExample(t.Context(), d.pool, keyring.Ring{})
		if loaded {
			loads.Add(1)
		}
		return err
	}
	var nodes errgroup.Group
	for range 3 {
		nodes.Go(load)
	}
	if err := nodes.Wait(); err != nil {
		t.Fatal(err)
	}
	d.want(`SELECT name FROM subscribers s JOIN repository_data r ON r.subscriber_id = s.id
		WHERE xpath_exists('//*[local-name()="communication-diversion"][@active="true"]', service_data::xml)`, "bob")
	d.query(`DELETE FROM subscribers`)
	d.query(`DELETE FROM peers`)
	if err := load(); err != nil || loads.Load() != 1 {
		t.Errorf("%d loads, %v", loads.Load(), err)
	}
}
