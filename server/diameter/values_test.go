package diameter_test

import (
	"net/netip"
	"regexp"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
)

func TestAVPsMatchTheirBytes(t *testing.T) {
	t.Parallel()
	for want, a := range map[string]*diam.AVP{
		"\x00\x00\x00\x01\x40\x00\x00\x0dalice\x00\x00\x00":                                diameter.UserName.String("alice"),
		"\x00\x00\x03\xeb\x80\x00\x00\x0d\x00\x00\x7e\xd9x\x00\x00\x00":                    textAVP.Bytes([]byte("x")),
		"\x00\x00\x03\xea\xc0\x00\x00\x10\x00\x00\x7e\xd9\x00\x00\x00\x02":                 colourAVP.Uint32(2),
		"\x00\x00\x01\x17\x40\x00\x00\x14\x00\x00\x01\x0a\x40\x00\x00\x0c\x00\x00\x00\x00": diameter.FailedAVP.Group(diameter.VendorID.Example()),

		baseAVP(257, "\x00\x02", u32(0), u32(0), u32(0), u32(1)): diameter.HostIPAddress.Address(netip.IPv6Loopback()),
	} {
		got, err := a.Serialize()
		must(t, err)
		equal(t, "bytes", string(got), want)
	}
}

func TestTimeCoversBothErasAndClamps(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		in, out string
		seconds uint32
	}{
		{"0001-01-01T00:00:00Z", "1968-01-20T03:14:08Z", 0x80000000},
		{"1968-01-20T03:14:08Z", "1968-01-20T03:14:08Z", 0x80000000},
		{"1970-01-01T01:00:00.9+01:00", "1970-01-01T00:00:00Z", 2208988800},
		{"2036-02-07T06:28:15Z", "2036-02-07T06:28:15Z", 0xffffffff},
		{"2036-02-07T06:28:16Z", "2036-02-07T06:28:16Z", 0},
		{"2104-02-26T09:42:23Z", "2104-02-26T09:42:23Z", 0x7fffffff},
		{"2104-02-26T09:42:24Z", "2104-02-26T09:42:23Z", 0x7fffffff},
	} {
		in, err := time.Parse(time.RFC3339, c.in)
		must(t, err)
		equal(t, c.in, diameter.StringOf(diameter.EventTimestamp.Time(in)), u32(c.seconds))
		out, ok := diameter.AVPs{diameter.EventTimestamp.String(u32(c.seconds))}.Time(diameter.EventTimestamp)
		equal(t, "found", ok, true)
		equal(t, c.in, out.Format(time.RFC3339), c.out)
	}
}

func TestLookUpHeedsVendorAndLevel(t *testing.T) {
	t.Parallel()
	sameCode := &diameter.Def{Code: codeColour}
	avps := diameter.AVPs{sameCode.Uint32(7), boxAVP.Group(colourAVP.Uint32(2)), textAVP.String("a"), textAVP.String("b")}

	_, found := avps.Uint32(colourAVP)
	equal(t, "Colour at the top level", found, false)
	colour, _ := avps.Group(boxAVP).Uint32(colourAVP)
	equal(t, "Colour in Box", colour, 2)
	equal(t, "first Text", avps.String(textAVP), "a")
	equal(t, "last Text", diameter.StringOf(avps.All(textAVP)[1]), "b")
	equal(t, "member of an absent group", avps.Group(diameter.ProxyInfo).String(diameter.ProxyHost), "")
}

func TestTheTwo5001sDiffer(t *testing.T) {
	t.Parallel()
	base := diameter.Message{AVPs: diameter.AVPs{diameter.ResultCode.Uint32(5001)}}
	experimental := diameter.Message{AVPs: diameter.AVPs{diameter.ExperimentalResult.Group(
		diameter.VendorID.Uint32(testVendor), diameter.ExperimentalResultCode.Uint32(5001))}}
	equal(t, "base", base.Err().Error(), "DIAMETER_AVP_UNSUPPORTED (5001)")
	equal(t, "experimental", experimental.Result(), diameter.Result{Vendor: testVendor, Code: 5001})
	equal(t, "no result is a failure", new(diameter.Message).Err() != nil, true)
}

func TestSessionIDsAreUniqueAndStartWithTheHost(t *testing.T) {
	t.Parallel()
	first, second := diameter.NewSessionID(asHost), diameter.NewSessionID(asHost)
	if first == second || !regexp.MustCompile(`^as\.example\.org;\d+;\d+;\w+$`).MatchString(first) {
		t.Errorf("Session-Ids = %q, %q", first, second)
	}
}
