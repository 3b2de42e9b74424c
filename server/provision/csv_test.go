package provision

import (
	"errors"
	"strings"
	"testing"

	"pghss/server/keyring"
)

const someKey = "000102030405060708090a0b0c0d0e0f"

func TestMinimalSheetGetsWorkingIdentities(t *testing.T) {
	d := newDatabase(t)
	d.settle("IMSI,MSISDN,Ki\n001010000000001,+49 30 555-0100," + someKey + "\n310150123456789,,\n")
	d.want(`SELECT name, identity, msisdn, length(k) FROM subscribers s JOIN private_identities p ON p.subscriber_id = s.id
		LEFT JOIN credentials c ON c.private_identity_id = p.id ORDER BY 1`,
		"001010000000001 001010000000001@ims.mnc001.mcc001.3gppnetwork.org 49305550100 16; "+
			"310150123456789 310150123456789@ims.mnc150.mcc310.3gppnetwork.org - -")
	d.want(`SELECT identity, implicit_set, alias_set, barred FROM public_identities ORDER BY id`,
		"sip:+49305550100@ims.mnc001.mcc001.3gppnetwork.org main main f; tel:+49305550100 main main f; "+
			"sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org main - t; sip:310150123456789@ims.mnc150.mcc310.3gppnetwork.org main - f")

	must(Importer{Domain: "IMS.example.org"}.Import(t.Context(), d.pool, source("name,msisdn\nz,4940")))
	d.settle("name,imsi,public_identities\ny,001010000000002,sip:y@Example.net;transport=tcp; tel:+49 50 1")
	d.want(`SELECT identity FROM private_identities WHERE id > 2 ORDER BY id`, "4940@ims.example.org; 001010000000002@example.net")
	d.want(`SELECT identity FROM public_identities WHERE id > 4 ORDER BY id`, "sip:+4940@ims.example.org; tel:+4940; sip:y@example.net; tel:+49501")
}

func TestColumnsLeftOutAndEmptyCellsChangeNothing(t *testing.T) {
	d := newDatabase(t)
	d.apply(strings.Replace(everyKey(t), "    public_identities:", "      - identity: tablet\n    public_identities:", 1))
	before := d.export(YAML, true)
	header, _, _ := strings.Cut(d.export(CSV, true), "\n")
	for _, sheet := range []string{"name\nZoë", header + "\nZoë" + strings.Repeat(",", strings.Count(header, ","))} {
		if got := d.settle(sheet); got.Subscribers != (Counts{Unchanged: 1}) {
			t.Errorf("%s: %+v", sheet, got)
		}
	}
	d.settle("name,imsi,k,sms_centre,stn_sr,public_identities\nZoë,001010000000017,,4999,NULL,sip:zoe@EXAMPLE.org")
	want := strings.NewReplacer(`"4930103"`, `"4999"`, `        stn_sr: "4930102"`+"\n", "").Replace(before)
	if got := d.export(YAML, true); got != want || got == before {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}

	d.refuse("name,imeisv\nZoë,35000000000001", "in:2: private_identity: is required, because the subscriber has several")
	d.settle("name,private_identity,opc,public_identities,barred\nZoë,sim@example.org," + someKey + ",sip:zoe@example.org tel:+1,|no")
	d.want(`SELECT length(k), op, length(opc), sqn FROM credentials`, "16 - 16 10")
	d.want(`SELECT identity, barred, implicit_set, alias_set, service_profile_id FROM public_identities ORDER BY id`,
		"sip:zoe@example.org t i s 1; tel:+1 f i - 1")
	d.want(`SELECT service_indication FROM repository_data`, "kept")
}

func TestEveryBadRowIsNamedByLineAndColumn(t *testing.T) {
	d := newDatabase(t)
	d.refuse(`Subscribers

name;imsi;msisdn;k;public_identities;service_profile;barred
good;001010000000001;4901
a;1.01E+12
b;1,01E+12;4,93056E+10;1,23457E+31
c;1010000000001
d;00101;-536;102030405060708090001020304050;tel:+4911;;perhaps
good;001010000000002
e;001010000000001
f;;4902;null
g;;4903;;;none
h;;4904;;"sip:h@x;+4904"
i;;4905;;;;yes|no
j;;4906;;;;;extra
Total: 12
;;4907
k;;4908.0
l;;+49 (0)30 1
o;;4912;;null;;yes
"m;;4909
n;;4910`,
		"in:5: imsi: is in scientific notation",
		"in:6: imsi: is in scientific", "in:6: msisdn: is in scientific", "in:6: k: is in scientific",
		"in:7: imsi: is too short, as when a spreadsheet drops leading zeros",
		"in:8: barred: must be true or false", "in:8: imsi: must be 6 to 15", "in:8: msisdn: has a minus sign", "in:8: k: must be 32 hexadecimal digits; it is too short",
		`in:9: name: the subscriber "good" is given twice, first at in:4`,
		`in:10: private_identity: "e" cannot have`, `in:10: imsi: "e" cannot have the IMSI 001010000000001: it belongs to the subscriber "good"`, "in:10: public_identities:",
		"in:11: k: cannot be cleared", `in:12: service_profile: there is no service profile "none"`,
		"in:13: public_identities: each identity must start with", "in:14: barred: must have one value",
		"in:15: column 8 has a value and no heading", "in:16: name: there is no such subscriber", "in:17: name: is empty",
		"in:18: msisdn: has a minus sign or decimals", `in:19: msisdn: holds "(0)"`, "in:20: barred: the subscriber has no public identity",
		"in:21: a quote opens in this row and is never closed")
	d.want(`SELECT count(*) FROM subscribers`, "0")
}

func TestBadSheetsNameTheCause(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"":                               "in: the file is empty",
		"PK\x03\x04\x14\x00":             "in: this is a workbook",
		"alice," + someKey:               "in:1: no row names the columns",
		"name,imsi,msidsn":               `in:1: column 3 (start its heading with "#" to skip it): unknown key "msidsn"; did you mean "msisdn"?`,
		"name,K,Ki":                      "in:1: the column k is given twice",
		"k,opc":                          "in:1: a column must say whose row it is",
		"name,imsi\n\"a,1\nb,2\n\"c\",3": "in:2: text follows a closing quote",
		"name,imsi\nZoë,\nZo\xeb,":       "in:3: name: the text is not valid UTF-8",
	} {
		_, faults := readChecked(CSV, text)
		wantErrors(t, faults, want)
	}
}

func TestRowsAreMergedWithWhatARivalCommitted(t *testing.T) {
	d := newDatabase(t)
	d.apply("name,msisdn\na,4901")
	rival := must(d.pool.Begin(t.Context()))
	defer func() { _ = rival.Rollback(t.Context()) }()
	applier := must(NewApplier(t.Context(), rival, "import", "", keyring.Ring{}))
	for o := range Read(source("name,sms_centre\na,4902")) {
		o.Check()
		if err := applier.Add(t.Context(), o); err != nil {
			t.Fatal(err)
		}
	}
	must(applier.Finish(t.Context()))
	done := make(chan error)
	go func() {
		_, err := Import(t.Context(), d.pool, "", source("name,imeisv\na,35000000000001"))
		done <- err
	}()
	for d.query(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`) == "0" {
		select {
		case err := <-done:
			t.Fatalf("the import did not wait: %v", err)
		default:
		}
	}
	if err := errors.Join(rival.Commit(t.Context()), <-done); err != nil {
		t.Fatal(err)
	}
	d.want(`SELECT sms_centre, imeisv FROM private_identities`, "4902 35000000000001")
}
