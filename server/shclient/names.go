package shclient

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"pghss/server/diameter"
	"pghss/server/shproto"
)

// bitNames names the bits of a mask, from bit 0 up.
type bitNames []string

var (
	featureNames = bitNames{"Notif-Eff", "Update-Eff", "Update-Eff-Enhance", "Additional-MSISDN"} // TS 29.329 table 7.1.1
	nodeNames    = bitNames{"MME", "SGSN", "TWAN", "AMF"}                                         // table 6.3.7A/1
	udrFlagNames = bitNames{"EPS-location", "RAT-type"}                                           // table 6.3.28/1
)

// ParseFeatures reads feature names in any case, "all" or "none".
func ParseFeatures(names []string) (shproto.Features, error) {
	mask, err := featureNames.parse("feature", names)
	return shproto.Features(mask), err
}

// ParseNodes reads the bits of Requested-Nodes by name, "all" or "none".
func ParseNodes(names []string) (uint32, error) { return nodeNames.parse("node", names) }

// ParseUDRFlags reads the bits of UDR-Flags by name, "all" or "none".
func ParseUDRFlags(names []string) (uint32, error) { return udrFlagNames.parse("UDR flag", names) }

func (b bitNames) parse(kind string, names []string) (mask uint32, err error) {
	for _, name := range names {
		is := func(known string) bool { return strings.EqualFold(known, strings.TrimSpace(name)) }
		switch bit := slices.IndexFunc(b, is); {
		case bit >= 0:
			mask |= 1 << bit
		case is("all"):
			mask |= 1<<len(b) - 1
		case !is("none"):
			return 0, fmt.Errorf("unknown %s %q: use %s, all or none", kind, name, strings.Join(b, ", "))
		}
	}
	return mask, nil
}

func (b bitNames) format(mask uint32) string {
	var names []string
	for bit, name := range b {
		if mask&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " and ")
}

// ParseExpiry reads a duration from now, such as "90m", or an RFC 3339 time.
func ParseExpiry(s string, now time.Time) (time.Time, error) {
	expiry, err := time.Parse(time.RFC3339, s)
	if duration, notDuration := time.ParseDuration(s); notDuration == nil {
		expiry, err = now.Add(duration), nil
	}
	switch {
	case err != nil:
		return time.Time{}, fmt.Errorf("the expiry %q is neither a duration (90m) nor a time (2030-01-31T12:00:00Z)", s)
	case expiry.Before(diameter.MinTime) || expiry.After(diameter.MaxTime):
		return time.Time{}, fmt.Errorf("the expiry %q is outside Diameter's range of times, %s to %s",
			s, diameter.MinTime.Format(time.DateOnly), diameter.MaxTime.Format(time.DateOnly))
	}
	return expiry, nil
}
