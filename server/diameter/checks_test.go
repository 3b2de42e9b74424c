package diameter_test

import (
	"strings"
	"testing"

	"pghss/server/diameter"
)

func TestGrammarAndFailedAVP(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData)
	colour := func(n uint32) string { return vendorAVP(codeColour, u32(n)) }
	box := func(members ...string) string { return vendorAVP(codeBox, members...) }
	// claiming is a Colour header that claims the given length.
	claiming := func(length uint32) string { return u32(codeColour) + u32(0xc0<<24|length) + u32(testVendor) }
	unknown := vendorAVP(7777, "?")
	unpadded := vendorAVP(codeText, "x")[:13]
	wrongID := baseAVP(258, u32(4))

	for name, c := range map[string]struct {
		avps   string
		want   uint32
		failed string
	}{
		"unknown AVP, M clear":           {rawAVP(7777, 0, "?"), 2001, ""},
		"M-bit AVP in an unknown group":  {rawAVP(7777, 0, unknown), 2001, ""},
		"known AVP, M clear":             {rawAVP(codeColour, bitV, u32(testVendor), u32(2)), 2001, ""},
		"known AVP, M wrongly set":       {vendorAVP(codeText, "é"), 2001, ""},
		"reserved AVP flags":             {rawAVP(1, bitM|0x03, "alice"), 2001, ""},
		"base AVP outside the grammar":   {baseAVP(278, u32(7)), 2001, ""},
		"last member without padding":    {box(colour(0), unpadded), 2001, ""},
		"unknown AVP, M set":             {unknown, 5001, unknown},
		"known code, no vendor":          {baseAVP(codeColour, u32(0)), 5001, baseAVP(codeColour, u32(0))},
		"unknown member":                 {box(colour(0), unknown), 5001, box(unknown)},
		"undefined enum":                 {colour(1), 5004, colour(1)},
		"undefined enum in a group":      {box(vendorAVP(codeText, "a"), colour(99)), 5004, box(colour(99))},
		"bad UTF-8":                      {baseAVP(1, "a\xffb"), 5004, baseAVP(1, "a\xffb")},
		"NUL":                            {baseAVP(1, "a\x00"), 5004, baseAVP(1, "a\x00")},
		"empty identity":                 {baseAVP(293), 5004, baseAVP(293)},
		"application id unlike header's": {baseAVP(260, baseAVP(266, u32(1)), wrongID), 5004, baseAVP(260, wrongID)},
		"missing member":                 {box(), 5005, box(colour(0))},
		"forbidden AVP":                  {baseAVP(27, u32(5)), 5008, baseAVP(27, u32(5))},
		"repeated AVP":                   {colour(0) + colour(2), 5009, colour(2)},
		"repeated member":                {box(colour(2), colour(0)), 5009, box(colour(0))},
		"enum of two bytes":              {vendorAVP(codeColour, "ab"), 5014, vendorAVP(codeColour, "ab")},
		"length past the message":        {claiming(400) + u32(2), 5014, colour(0)},
		"length 0":                       {claiming(0) + u32(2), 5014, colour(0)},
		"length below the vendor header": {claiming(8), 5014, colour(0)},
		"length past the group":          {box(claiming(20), u32(2)) + colour(0), 5014, box(colour(0))},
		"half a header":                  {u32(7777), 5014, rawAVP(7777, 0)},
		"too many AVPs":                  {strings.Repeat(rawAVP(7777, 0), 1021), 5012, ""},
		"as many AVPs as allowed":        {strings.Repeat(rawAVP(7777, 0), 1020), 2001, ""},
		"too many, counting members":     {box(colour(0), strings.Repeat(rawAVP(7777, 0), 1019)), 5012, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := server.open(t, asHost)
			s.send(echo(5, c.avps))
			answer := s.expect(c.want)
			equal(t, "Failed-AVP", answer.payload(279), c.failed)
			equal(t, "first AVP", answer.avps[0], sessionID)
			equal(t, "the application's answer AVP", answer.payload(277), u32(1))
			s.expectAlive()
		})
	}
}

func TestNestingLimit(t *testing.T) {
	t.Parallel()
	s := startServer(t, echoData, withLimits(diameter.Limits{Nesting: 3})).open(t, asHost)
	nested := func(depth int) (box string) {
		for range depth {
			box = vendorAVP(codeBox, vendorAVP(codeColour, u32(0)), box)
		}
		return box
	}
	s.send(echo(1, nested(3)))
	s.expect(2001)
	s.send(echo(2, nested(4)))
	s.expect(5012)
}

func TestRouting(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData)
	with := func(avps ...string) string {
		return rawMessage(flagR|flagP, commandEcho, testApplication, 0, sessionID, join(avps...))
	}
	as, elsewhere := origin(asHost), baseAVP(283, "example.com")

	for name, c := range map[string]struct {
		peer, message string
		want          uint32
	}{
		"names in upper case":       {asHost, with(origin("AS.EXAMPLE.ORG"), baseAVP(283, "Example.ORG"), baseAVP(293, "SERVER.example.org")), 2001},
		"AVPs in any order":         {asHost, rawMessage(flagR, commandEcho, testApplication, 3, toOurRealm, as, sessionID), 2001},
		"T and reserved flags":      {asHost, rawMessage(flagR|flagT|0x0f, commandEcho, testApplication, 3, sessionID, as, toOurRealm), 2001},
		"our host, another realm":   {asHost, with(as, elsewhere, baseAVP(293, serverHost)), 2001},
		"another origin, via agent": {agentHost, with(as, toOurRealm), 2001},
		"another origin, no agent":  {"other.example.org", with(as, toOurRealm), 5003},
		"no Destination-Realm":      {asHost, with(as), 5005},
		"unknown command":           {asHost, rawMessage(flagR|flagP, 901, testApplication, 3, sessionID, as), 3001},
		"unknown base command":      {asHost, rawMessage(flagR, 275, 0, 3, sessionID, as), 3001},
		"another host":              {asHost, with(as, toOurRealm, baseAVP(293, "other.example.org")), 3002},
		"another realm":             {asHost, with(as, elsewhere), 3003},
		"loop":                      {asHost, with(as, toOurRealm, baseAVP(282, agentHost), baseAVP(282, "Server.example.org")), 3005},
		"unknown application":       {asHost, rawMessage(flagR|flagP, 316, 16777251, 3, sessionID, as), 3007},
		"E bit in a request":        {asHost, rawMessage(flagR|flagE, commandEcho, testApplication, 3, sessionID, as, toOurRealm), 3008},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := server.open(t, c.peer)
			first := baseAVP(284, baseAVP(280, "b.example.org"), baseAVP(33, "\x01"))
			second := baseAVP(284, baseAVP(280, "a.example.org"), baseAVP(33, "\x02\x00"), rawAVP(7777, 0, "x"))
			message := c.message + first + second
			s.send(u32(1<<24|uint32(len(message))), message[4:])

			answer := s.expect(c.want)
			equal(t, "Hop-by-Hop Identifier", answer.id, wordAt(message, 12))
			equal(t, "flags other than E", answer.flags&^flagE, message[4]&flagP)
			equal(t, "first AVP", answer.avps[0], sessionID)
			equal(t, "Proxy-Info", join(answer.all(284)...), first+second)
			equal(t, "has the application's answer AVP", answer.payload(277) != "", c.want/1000 != 3)
			equal(t, "Destination-Realm", answer.payload(283), "")
		})
	}
}

func TestBadHeaderIsAnswered(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData)
	starting := func(word uint32) string { return u32(word) + echo(9)[4:] }
	length := uint32(len(echo(9)))

	for name, c := range map[string]struct {
		message string
		want    uint32
		closes  bool
	}{
		"version 2":               {starting(2<<24 | length), 5011, false},
		"version 2, wild length":  {starting(2<<24 | 0xfffffc), 5011, true},
		"length below the header": {starting(1<<24 | 8), 5015, true},
		"length not padded":       {starting(1<<24 | (length - 1)), 5015, true},
		"over 1 MiB":              {echo(9, vendorAVP(codeData, strings.Repeat("x", 1<<20))), 5015, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := server.open(t, asHost)
			s.send(c.message)
			equal(t, "Hop-by-Hop Identifier", s.expect(c.want).id, 9)
			if c.closes {
				s.expectEOF()
			} else {
				s.expectAlive()
			}
		})
	}

	t.Run("16 MB claimed and not sent", func(t *testing.T) {
		t.Parallel()
		s := server.open(t, asHost)
		s.send(starting(1<<24 | 0xfffffc))
		equal(t, "first AVP", s.expect(5015).avps[0], sessionID)
	})
}
