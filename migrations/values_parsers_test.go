package migrations_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"pghss/server/identity"
	"pghss/server/shdata"
)

// These tests give the same seeded input to SQL and to the Go parser that a *_fault function mirrors.

type mixer struct{ *rand.Rand }

func newMixer() mixer { return mixer{rand.New(rand.NewPCG(18, 5))} }

func (m mixer) pick(from ...string) string { return from[m.IntN(len(from))] }

// mix joins from one to most of the pieces, which have spaces between them.
func (m mixer) mix(most int, pieces string) (text string) {
	for range 1 + m.IntN(most) {
		text += m.pick(strings.Split(pieces, " ")...)
	}
	return text
}

// compare makes inputs, and tries to store each as $1. What SQL accepts, Go must. What Go accepts, SQL must too, unless
// mayRefuse matches it.
func (d *database) compare(statement string, count int, input func() string, parses func(string) bool, mayRefuse *regexp.Regexp) {
	d.t.Helper()
	inputs := make([]string, count)
	for i := range inputs {
		inputs[i] = input()
	}
	d.exec(`CREATE OR REPLACE FUNCTION refusal_of(text) RETURNS text LANGUAGE plpgsql AS $$
		BEGIN ` + statement + `; RAISE no_data_found;
		EXCEPTION WHEN no_data_found THEN RETURN ''; WHEN data_exception OR integrity_constraint_violation THEN RETURN SQLERRM; END $$`)
	var refusals []string
	err := d.pool.QueryRow(d.t.Context(), "SELECT array_agg(refusal_of(input) ORDER BY n) FROM unnest($1::text[]) WITH ORDINALITY i (input, n)", inputs).
		Scan(&refusals)
	if err != nil {
		d.t.Fatal(err)
	}
	accepted := 0
	for i, text := range inputs {
		switch stored, parsed := refusals[i] == "", parses(text); {
		case stored && !parsed:
			d.t.Errorf("only SQL accepts %.600q", text)
		case stored:
			accepted++
		case parsed && (mayRefuse == nil || !mayRefuse.MatchString(refusals[i]+" "+text)):
			d.t.Errorf("only SQL refuses %.600q: %s", text, refusals[i])
		}
	}
	if accepted < count/20 || accepted > count*19/20 {
		d.t.Errorf("%d of %d inputs were accepted, which leaves one side barely tested", accepted, count)
	}
}

func (m mixer) uri(middle string) string {
	if m.IntN(4) == 0 {
		return "tel:" + m.pick("+", "+", "") + m.mix(2, "1 1 12345678 a - * ") + middle +
			m.pick("", "", "1", ";phone-context="+m.mix(2, "+ 1 a - . 123456789"))
	}
	const user = "a a a a B é + ; ? = ! : % %25 %3A %3a %40 %41 %20 %7F %C2 %A0 %A9 %85 %E2%80 %8B %EF%BF %BD %BE %F0%9F%98 %ED %F4 \u00a0 \u200b \x01"
	host := m.pick("h", "h", "h", "h.example-1_", m.mix(3, "h H . é ! % : 0 5060 65536"), "["+m.mix(5, ":: :: : 0 1 1: 0: ffff: 01 1.2.3.4 a")+"]",
		m.pick("[::1.2.3.4]", "[::102:304]", "[::ffff:1.2.3.4]", "[::ffff:102:304]", "[1:0:1:1:1:1:1:1]", "[1::1:1:1:1:1:1]"))
	return m.pick("sip:", "sips:") + m.mix(3, user) + middle + m.pick("", "", "x", "%41") + "@" + host + m.pick("", "", "", ":0", ":5060", ":05")
}

func TestSQLAgreesWithTheServersParsers(t *testing.T) {
	d, m := populated(t), newMixer()
	const addTyped = "INSERT INTO public_identities (subscriber_id, type, identity) VALUES (2, '%s', $1)"
	d.compare(fmt.Sprintf(addTyped, "public_user"), 1000, func() string { return m.uri("") }, func(text string) bool {
		parsed, err := identity.Parse(text)
		return err == nil && parsed.Canonical == text
	}, nil)

	d.compare("UPDATE peers SET server_name = $1", 500, func() string { return m.uri("") + m.pick("", ";lr", "?a=b") }, func(text string) bool {
		return identity.CheckServerName(text) == nil
	}, nil)

	isWildcard := func(text string) bool {
		parsed, err := identity.ParseWildcard(text)
		return err == nil && parsed.Canonical == text
	}
	d.compare(fmt.Sprintf(addTyped, "wildcarded_psi"), 500, func() string { return m.uri("!.*!") }, isWildcard, nil)
	// PostgreSQL cannot compile all that Go can. Go misreads [[.a.]], [[=a=]] and an unfinished [[:, so they are refused.
	d.compare(fmt.Sprintf(addTyped, "wildcarded_psi"), 1000, func() string {
		const inBrackets = `a z 0 - - ] ^ [ [:digit:] [:word:] [:<:] [.a.] [=a=] \d \] \- é`
		return "sip:!" + m.mix(4, `a a é . ( ) (a) (a{30}) (?: (?i) | * + ? {2} {40} {2,} {0,40} { } ^ $ \ \d \b \y \. \_ \é \1 \12 \0 \x41 \u0041 ! @ ***= `+
			"["+m.mix(3, inBrackets)+"] ["+m.mix(3, inBrackets)+"]") + "!@h"
	}, isWildcard, regexp.MustCompile(`^invalid regular expression|\[.*\[[.=:]|\(\?`))

	d.compare("UPDATE repository_data SET service_data = $1", 200, m.document, func(text string) bool {
		return shdata.CheckServiceData(shdata.ServiceData{XML: text}, shdata.MaxDepth) == nil
	}, nil)

	isCriterion := func(text string) bool {
		_, err := shdata.ParseFilterCriteria(text)
		return err == nil
	}
	d.compare("UPDATE filter_criteria SET xml = $1", 300, m.criterion, isCriterion, regexp.MustCompile(`<ServerName> holds an invisible`))
}

func (m mixer) document() string {
	long := strings.Repeat("n", 1023+m.IntN(3))
	var attributes strings.Builder
	for n := range 255 + m.IntN(3) {
		fmt.Fprintf(&attributes, " a%d = '>'", n)
	}
	namespace := m.mix(4, "urn: http:// a a / : # ? [ ] [::1] :1234567890 :80 % %41 &amp; &#x61; @ é")
	inner := m.pick("<a/>", "<a></a>", "<!-- <a><a> -->", "<![CDATA[<a>]]]>", "<?a <a>??>", "<?a "+long+"n?>", "<a b='/>'>x</a>",
		"<"+long+"/>", "<?"+long+"?>", "<a "+long+"=''/>", "<a b='"+long+long+"'/>", "<"+long+":"+long+" xmlns:"+long+"='urn:a'/>",
		"<a xmlns='"+long+"'/>", "<a"+attributes.String()+"/>", `<a xmlns="`+namespace+`"/>`, `<a xmlns:p="`+namespace+`"/>`, "xmlns")
	tag, depth := "<a>", 0
	switch m.IntN(12) {
	case 0:
		depth = 252 + m.IntN(2)
	case 1:
		tag, depth = `<a xmlns="urn:a" xmlns:p="urn:p">`, 64
	}
	return strings.Repeat(tag, depth) + inner + inner + strings.Repeat("</a>", depth)
}

const fullCriterion = `<InitialFilterCriteria xmlns:o="urn:o"><Priority>1</Priority><TriggerPoint><ConditionTypeCNF>0</ConditionTypeCNF>` +
	`<SPT><ConditionNegated>true</ConditionNegated><Group>0</Group><Group>1</Group><Method>INVITE</Method>` +
	`<Extension><RegistrationType>2</RegistrationType><Extension></Extension></Extension></SPT>` +
	`<SPT><Group>0</Group><SIPHeader><Header>h</Header><Content>c</Content><Extension></Extension></SIPHeader></SPT>` +
	`<SPT><Group>0</Group><SessionCase>4</SessionCase></SPT><SPT><Group>0</Group><RequestURI>u</RequestURI></SPT>` +
	`<SPT><Group>0</Group><SessionDescription><Line>m</Line></SessionDescription></SPT><Extension></Extension></TriggerPoint>` +
	`<ApplicationServer><ServerName>sip:as</ServerName><DefaultHandling>1</DefaultHandling><ServiceInfo>i</ServiceInfo>` +
	`<Extension><IncludeRegisterRequest><Extension></Extension></IncludeRegisterRequest><IncludeRegisterResponse></IncludeRegisterResponse>` +
	`<Extension></Extension></Extension></ApplicationServer><ProfilePartIndicator>1</ProfilePartIndicator><Extension></Extension>` +
	`</InitialFilterCriteria>`

var (
	tagEnd = regexp.MustCompile(`>`)
	leaf   = regexp.MustCompile(`<\w+>[^<]*</\w+>`)
)

// criterion changes a valid one in one place.
func (m mixer) criterion() string {
	somewhere := func(pattern *regexp.Regexp) (before, match, after string) {
		all := pattern.FindAllStringIndex(fullCriterion, -1)
		at := all[m.IntN(len(all))]
		return fullCriterion[:at[0]], fullCriterion[at[0]:at[1]], fullCriterion[at[1]:]
	}
	before, match, after := somewhere(tagEnd)
	switch m.IntN(6) {
	case 0:
		before, match, after = somewhere(leaf)
		return before + m.pick("", match+match) + after
	case 1:
		return before + m.pick(` a="1"`, ` o:a="1"`, ` xmlns:p="urn:p"`,
			` xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:schemaLocation="a b"`) + match + after
	case 2:
		return strings.Replace(fullCriterion, "sip:as", m.pick(m.uri(""), "SIP:A:b@H:05;lr?x", "sip:@h", "sip::a@h", "sip:h;a@b", "sip:"), 1)
	}
	return before + match + m.pick("\n ", "x", "1", "-", "+", "9999999999", "&#32;", "&#48;", "<![CDATA[ ]]>", "<!-- c -->", "<?p?>",
		"<o:a b=''>x</o:a>", "<other/>", "<Extension/>", "<Group>1</Group>", "<Group xmlns='urn:o'/>") + after
}

func TestSQLKnowsTheSameCharactersAsGo(t *testing.T) {
	d := populated(t)
	var candidates []rune
	var inNames, inWords []string
	for r := rune(1); r <= unicode.MaxRune; r++ {
		special := func(r rune) bool {
			return unicode.In(r, unicode.Cc, unicode.Cf, unicode.White_Space) || r == 0xfffe || r == 0xffff
		}
		if !special(r-1) && !special(r) && !special(r+1) {
			continue
		}
		candidates = append(candidates, r)
		if special(r) {
			inWords = append(inWords, fmt.Sprint(r))
		}
		if special(r) && !unicode.Is(unicode.Cf, r) {
			inNames = append(inNames, fmt.Sprint(r))
		}
	}
	from := "SELECT r::text FROM unnest('{" + strings.ReplaceAll(strings.Trim(fmt.Sprint(candidates), "[]"), " ", ",") + "}'::integer[]) r "
	d.expect(from+"WHERE name_fault('a' || chr(r)) IS NOT NULL", inNames...)
	d.expect(from+"WHERE word_fault('a' || chr(r) || 'a') IS NOT NULL", inWords...)
}
