package storable_test

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	h "pghss/integration/harness"
)

// Each of the objects 1 to 12 has a row in every table. The subscribers from 13 on lack identities or pairs.
const (
	objects    = 12
	population = `
	INSERT INTO peers (origin_host, role) SELECT 'p' || n, 'agent' FROM generate_series(3, 12) n;
	INSERT INTO hss_locations (name, hosts) SELECT n, '{aaa://h}' FROM generate_series(1, 12) n;
	INSERT INTO located_identities SELECT id, kind, format(form, id) FROM hss_locations, (VALUES ('public_identity', 'sip:%s@h'),
		('wildcard', 'sip:%s!.*!@h'), ('private_identity', '%s'), ('msisdn', '%s'), ('external_identifier', '%s@h'), ('imsi_range', '%s')) k (kind, form);
	INSERT INTO service_profiles (name) SELECT n FROM generate_series(1, 12) n;
	INSERT INTO filter_criteria SELECT id, -5, '` + criterion + `' FROM service_profiles;
	INSERT INTO subscribers (name) SELECT n FROM generate_series(1, 15) n;
	INSERT INTO private_identities (subscriber_id, identity) SELECT n, 'd' || n FROM generate_series(1, 13) n;
	INSERT INTO public_identities (subscriber_id, identity, service_profile_id) SELECT n, format('sip:u%s@h', n), n FROM generate_series(1, 12) n;
	INSERT INTO identity_pairs SELECT n, n, n FROM generate_series(1, 12) n;
	INSERT INTO external_identifiers SELECT n || '@h', n, n FROM generate_series(1, 12) n;
	INSERT INTO credentials SELECT n, n FROM generate_series(1, 12) n;
	INSERT INTO dsai SELECT n, n, 'tag', 'active' FROM generate_series(1, 12) n;
	INSERT INTO extended_priorities SELECT n, n, 'wps', '1' FROM generate_series(1, 12) n;
	INSERT INTO serving_nodes (subscriber_id, private_identity_id, kind)
		SELECT n, n, unnest('{vlr, sgsn, mme, amf, amf_non_3gpp, twan}'::text[]) FROM generate_series(1, 12) n;
	INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) SELECT subscriber_id, data_owner, 'doc', '' FROM public_identities;
	INSERT INTO public_identities (subscriber_id, identity) VALUES (13, 'sip:unpaired@h'), (14, 'sip:deviceless@h');
	INSERT INTO public_identities (subscriber_id, type, identity) VALUES (13, 'wildcarded_psi', 'sip:%25é!.+!@h:5'), (14, 'wildcarded_impu', 'tel:+1!.+!')`

	criterion = "<InitialFilterCriteria><Priority>1</Priority><ApplicationServer><ServerName>sip:as</ServerName></ApplicationServer></InitialFilterCriteria>"
)

// columns lists every column of those tables that is no key between them, so a new one is tested from the start.
const columns = `
	SELECT attrelid::regclass::text, attname, format_type(atttypid, NULL), CASE attrelid::regclass::text
		WHEN 'filter_criteria' THEN 'service_profile_id' WHEN 'located_identities' THEN 'hss_location_id'
		WHEN 'peers' THEN 'id > 2 AND id' WHEN 'subscribers' THEN 'id' WHEN 'service_profiles' THEN 'id' WHEN 'hss_locations' THEN 'id'
		ELSE 'subscriber_id' END
	FROM unnest('{peers, hss_locations, located_identities, service_profiles, filter_criteria, subscribers, private_identities, public_identities,
		identity_pairs, external_identifiers, credentials, dsai, extended_priorities, serving_nodes, repository_data}'::regclass[]) t
	JOIN pg_attribute ON attrelid = t AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
	WHERE attname !~ '^((subscriber|p.*_identity|service_profile|hss_location)_)?id$' ORDER BY 1, attnum`

var (
	texts = []string{
		"", " ", "a ", " a", "a b", "a\tb", "a\r\nb", "\x01", "\x7f", "\u0085", "\u00a0", "\u200b", "\u2028x", "\ufeff", "\uffff", "É", "😀",
		"<<", "null", "~", "007", "1e3", "&", "<a/>", "]]>", `"`, `\`, "%", "%25", ":", "!", "#", strings.Repeat("n", 513),
	}
	numbers = []string{"0", "030", "1", "00101", "123456789012345", "1010000000001", "00101000000001"}
	// samples are by type, or by table and column where only a few texts have the right form.
	samples = map[string][]string{
		"e164": numbers, "private_identities.imsi": numbers, "private_identities.imeisv": numbers, "serving_nodes.visited_plmn": numbers,
		"integer": {"-1", "0", "1", "255", "65535", "16777215", "2147483647"}, "bigint": {"0", "68719476735", "281474976710655"},
		"boolean": {"true", "false"}, "bytea": {`\x`, `\x0000`, `\x` + strings.Repeat("00", 16), `\x` + strings.Repeat("1e", 16)},
		"double precision":         {"NaN", "Infinity", "-0", "1e-300", "90", "-90", "0.1"},
		"timestamp with time zone": {"infinity", "0001-01-01Z", "0044-03-15 BC", "epoch", "9998-12-31 23:59:59.999999Z", "20000-01-01Z"},
		"inet":                     {"0.0.0.0", "::", "::1.2.3.4", "::ffff:1.2.3.4"}, "cidr": {"::/0", "::ffff:1.2.3.0/120", "::1/128"},
		"cidr[]":   {"{}", "{0.0.0.0/0,::/0}", "{192.0.2.1,192.0.2.1}", "{::ffff:1.2.3.4}", "[3:3]={::1}"},
		"bigint[]": {"{}", "{1,1}", "{{1},{2}}", "{NULL}", "{0,4294967295}"},
		"jsonb":    {"{}", "null", `{"p": "urn:p"}`, `{"p": "a b"}`, `{"p": ""}`, `{"xml": "http://www.w3.org/XML/1998/namespace"}`, `{"é": "#a"}`},

		"peers.role": {"cscf", "application_server"}, "dsai.state": {"inactive"}, "serving_nodes.kind": {"mme"},
		"public_identities.type":            {"distinct_psi", "public_user"},
		"identity_pairs.registration_state": {"registered", "registered_unreg_services", "authentication_pending", "not_registered"},
		"serving_nodes.state":               {"detached", "camel_busy", "network_determined_not_reachable"}, "serving_nodes.rat_type": {"nr", "wlan"},
		"hss_locations.hosts": {"{aaa://h,aaa://h}", "{aaa://h:0}", "{aaa://h:080}", "{aaa://1.2.3.4}", "{aaa://1.2.3.04}", "{aaas://h;transport=sctp}"},
		"filter_criteria.xml": {
			criterion + "\n", criterion + "<!-- c -->", strings.Replace(criterion, "sip:as", "as", 1), strings.Replace(criterion, ">1<", ">+01<", 1),
			strings.Replace(criterion, "</Priority>", "</Priority><TriggerPoint><ConditionTypeCNF>yes</ConditionTypeCNF></TriggerPoint>", 1),
			strings.Replace(criterion, "</ApplicationServer>", "</ApplicationServer><ProfilePartIndicator>x</ProfilePartIndicator>", 1),
		},
	}
	// forms put a text where a column wants a URI or an address. The number keeps identities apart.
	forms = []string{"%[2]s", "%[2]s", "%d%s", "sip:%d%s@h", "sip:%d@h%s", "sip:%d!a%s!@h", "aaa://%d%s", "%d%s@h", "%d@h%s", "%[1]d"}
)

// writeAwkwardValues tries values in every column. It returns how many SQL accepted and refused.
func writeAwkwardValues(t *testing.T, db *h.Database) (accepted, refused int) {
	random := rand.New(rand.NewPCG(5, 18))
	pick := func(from []string) string { return from[random.IntN(len(from))] }
	try := func(sql string, value string, id int) bool {
		_, err := db.Pool.Exec(t.Context(), sql, value, id)
		if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && (strings.HasPrefix(refusal.Code, "22") || strings.HasPrefix(refusal.Code, "23")) {
			refused++
			return false
		} else if err != nil {
			t.Fatalf("%s with %q: %v", sql, value, err)
		}
		accepted++
		return true
	}
	for line := range strings.Lines(db.Query(columns)) {
		fields := strings.Split(strings.TrimSpace(line), "|")
		table, column, kind, owner := fields[0], fields[1], fields[2], fields[3]
		value := func(id int) string {
			for _, key := range []string{table + "." + column, kind} {
				if samples[key] != nil {
					return pick(samples[key])
				}
			}
			form, text := pick(forms), pick(texts)
			// The server sends a URI as it is stored, and the harness has xmllint check it as an xs:anyURI.
			if strings.Contains(form, ":") && slices.Contains([]string{"]]>", "%", ":"}, text) {
				text = "a"
			}
			return fmt.Sprintf(form, id, text)
		}
		assignment := fmt.Sprintf("%s = $1::text::%s", column, kind)
		switch {
		case kind == "text[]" && column != "hosts":
			assignment = column + " = ARRAY[$1::text, $1]"
		case kind == "double precision":
			assignment = "latitude = $1::text::float8, longitude = $1::float8, uncertainty_metres = abs($1::float8)"
		case column == "utc_offset_minutes":
			assignment += ", daylight_saving_hours = 2"
		}
		rows := owner + " = $2"
		for id := 1; id <= objects; id++ {
			if table == "serving_nodes" || table == "located_identities" { // Each kind has rules of its own.
				rows = fmt.Sprintf("%s = $2 AND kind = (SELECT kind FROM %s WHERE %[1]s = $2 ORDER BY kind OFFSET $2 %% 6 LIMIT 1)", owner, table)
			}
			sql := fmt.Sprintf("UPDATE %s SET %s WHERE %s", table, assignment, rows)
			if column == "service_indication" {
				sql = "INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) " +
					"SELECT subscriber_id, data_owner, $1, '' FROM public_identities WHERE subscriber_id = $2"
			}
			for range 4 {
				if try(sql, value(id), id) {
					break
				}
			}
		}
	}
	return accepted, refused
}

func TestWhateverSQLAcceptsIsServedAndItsExportImports(t *testing.T) {
	db := newDatabase(t)
	db.Exec(population)
	if accepted, refused := writeAwkwardValues(t, db); accepted < 500 || refused < 500 {
		t.Fatalf("SQL accepted %d values and refused %d, which leaves one side barely tested", accepted, refused)
	}
	db.Exec("UPDATE dsai SET tag = '<<' WHERE subscriber_id = 1") // YAML's merge key
	db.Expect("", "SELECT * FROM unusable_values()")
	expectRoundTrip(t, db, "yaml", "json", "jsonl")

	node := db.StartNode()
	as := node.Connect(tas).WithFeatures(h.NotifEff)
	cscf := node.Dial(scscf)
	cscf.Do(cscf.CER().Set(cxApplication)).Expect(h.Success)
	rows, _ := db.Pool.Query(t.Context(), `
		SELECT p.identity, coalesce(d.identity, ''),
			ARRAY(SELECT service_indication FROM repository_data r WHERE (r.subscriber_id, r.data_owner) = (p.subscriber_id, p.data_owner))
		FROM public_identities p LEFT JOIN identity_pairs ON public_identity_id = p.id LEFT JOIN private_identities d ON d.id = private_identity_id
		ORDER BY p.id`)
	users, err := pgx.CollectRows(rows, pgx.RowToStructByPos[user])
	if err != nil {
		t.Fatal(err)
	}
	db.Exec("UPDATE public_identities SET psi_active = true, barred = false")
	for _, u := range users {
		u.Public = strings.Replace(u.Public, "!.+!", "7", 1) // An identity that the wildcard covers.
		u.expectShAnswers(t, as)
		u.expectCxAnswers(t, db, cscf)
	}
	if log := node.Log(); strings.Contains(log, `"level":"error"`) || strings.Contains(log, "wildcard") {
		t.Errorf("the node complains:\n%s", log)
	}
}

type user struct {
	Public, Private string
	Indications     []string
}

func code(number uint32) h.Code { return h.Code{Number: number, Vendor: h.Vendor3GPP, Mandatory: true} }

func experimental(number uint32) h.Result { return h.Result{Code: number, Experimental: true} }

// AVPs of TS 29.229 and TS 29.329.
var (
	cxApplication = h.VendorSpecificApplicationID.Group(h.VendorID.Uint(h.Vendor3GPP), h.AuthApplicationID.Uint(16777216))

	serverName, cxUserData, assignmentType, alreadyAvailable  = code(602), code(606), code(614), code(624)
	requestedDomain, currentLocation, dsaiTag, requestedNodes = code(706), code(707), code(711), h.Code{Number: 713, Vendor: h.Vendor3GPP}
)

// expectXML checks that User-Data, if there is any, is well-formed and had no character replaced.
func expectXML(t *testing.T, data []byte) {
	t.Helper()
	if len(data) == 0 {
		return
	}
	if err := xml.Unmarshal(data, new(struct{})); err != nil || strings.ContainsRune(string(data), '\ufffd') {
		t.Errorf("%v in %q", err, data)
	}
}

func (u user) expectShAnswers(t *testing.T, as *h.AS) {
	t.Helper()
	if len(u.Indications) > 0 {
		if got := as.Pull(u.Public, u.Indications...).Expect(h.Success).Document(); len(got.Instances) != len(u.Indications) {
			t.Errorf("%q: got %v, want %q", u.Public, got.Instances, u.Indications)
		}
	}
	const allNodes = 0b11011 // MME, SGSN, TWAN and AMF
	for _, reference := range []uint32{10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 24, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35} {
		for domain := range uint32(2) {
			answer := as.Do(as.Request(h.UserDataCommand, h.User(u.Public), h.DataReference.Uint(reference), serverName.Text("sip:as"),
				dsaiTag.Text("tag"), requestedDomain.Uint(domain), currentLocation.Uint(0), requestedNodes.Uint(allNodes)))
			// Table 7.6.1 doesn't give every reference to every type of identity.
			if result := answer.Result(); result != h.Success && (result != h.OperationNotAllowed || reference == 10) {
				t.Errorf("%q, Data-Reference %d: %s", u.Public, reference, answer)
			}
			expectXML(t, answer.Get(h.UserData).Data)
		}
	}
}

func (u user) expectCxAnswers(t *testing.T, db *h.Database, cscf *h.AS) {
	t.Helper()
	const sar, lir, unregisteredUser = 301, 302, 3
	do := func(command uint32, avps ...h.AVP) h.Received {
		request := cscf.Request(command, append(avps, h.PublicIdentity.Text(u.Public))...).Set(cxApplication)
		request.Application = 16777216
		return cscf.Do(request)
	}
	// Success, services for the unregistered state, or none (TS 29.228 6.1.4.1).
	expectLocation := func() {
		if answer := do(lir); answer.Result() != h.Success && answer.Result() != experimental(2003) && answer.Result() != experimental(5003) {
			t.Errorf("LIR for %q: %s", u.Public, answer)
		}
	}
	expectLocation()
	if u.Private == "" {
		return
	}
	db.Exec(`SELECT deregister(name) FROM subscribers s JOIN public_identities p ON p.subscriber_id = s.id WHERE identity = $1`, u.Public)
	expectLocation()
	answer := do(sar, h.UserName.Text(u.Private), serverName.Text("sip:"+scscf), assignmentType.Uint(unregisteredUser), alreadyAvailable.Uint(0))
	if profile := answer.Get(cxUserData).Data; answer.Result() != h.Success || len(profile) == 0 {
		t.Errorf("SAR for %q: %s", u.Public, answer)
	} else {
		expectXML(t, profile)
	}
}
