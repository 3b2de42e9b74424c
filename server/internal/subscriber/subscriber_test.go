package subscriber

import (
	"strings"
	"testing"

	"pghss/db/store"
)

// family has two private identities. Ids give the order of provisioning.
func family() *Subscriber {
	s := &Subscriber{Privates: []*Private{{ID: 1, Identity: "phone", MSISDN: new("101")}, {ID: 2, Identity: "tablet", AdditionalMSISDN: new("101")}}}
	for i, p := range []Public{
		{Identity: "sip:ext-!.*!@x", Type: "wildcarded_impu", ImplicitSet: new("home")},
		{Identity: "sip:temporary@x", Type: "public_user", ImplicitSet: new("home"), Barred: true},
		{Identity: "sip:alice@x", Type: "public_user", ImplicitSet: new("home"), DataOwner: "alias-set:a", ServiceProfileID: new(int64(1))},
		{Identity: "tel:+101", Type: "public_user", ImplicitSet: new("home"), DataOwner: "alias-set:a"},
		{Identity: "sip:service@x", Type: "distinct_psi", ImplicitSet: new("home")},
		{Identity: "sip:work@x", Type: "public_user", ImplicitSet: new("work")},
		{Identity: "sip:lone@x", Type: "public_user"},
		{Identity: "sip:other@x", Type: "public_user"},
	} {
		if p.ID = int64(i + 1); p.DataOwner == "" {
			p.DataOwner = p.Identity
		}
		s.Publics = append(s.Publics, &p)
	}
	for _, ids := range [][2]int64{{1, 1}, {2, 1}, {2, 2}, {3, 1}, {4, 1}, {4, 2}, {5, 1}, {6, 2}, {7, 1}} {
		s.Pairs = append(s.Pairs, &Pair{PublicIdentityID: ids[0], PrivateIdentityID: ids[1], RegistrationState: NotRegistered})
	}
	return s
}

func names(identities []*Public) string {
	var all []string
	for _, p := range identities {
		all = append(all, strings.TrimSuffix(p.Identity, "@x"))
	}
	return strings.Join(all, " ")
}

func TestSets(t *testing.T) {
	s := family()
	for _, c := range []struct{ member, implicit, aliases string }{
		{"sip:alice@x", "sip:ext-!.*! sip:temporary sip:alice tel:+101", "sip:alice tel:+101"},
		{"sip:ext-!.*!@x", "sip:ext-!.*! sip:temporary sip:alice tel:+101", "sip:ext-!.*!"},
		{"sip:service@x", "sip:service", "sip:service"},
		{"sip:work@x", "sip:work", "sip:work"},
		{"sip:lone@x", "sip:lone", "sip:lone"},
	} {
		p := s.Public(c.member)
		if implicit, aliases := names(s.ImplicitSet(p)), names(s.AliasSet(p)); implicit != c.implicit || aliases != c.aliases {
			t.Errorf("%s registers with %q and has the aliases %q, want %q and %q", c.member, implicit, aliases, c.implicit, c.aliases)
		}
	}
}

// TS 29.228 6.5.1.1: the default identity comes first, and is neither barred nor a wildcard.
func TestProfileStartsWithTheDefaultIdentity(t *testing.T) {
	s := family()
	for private, want := range map[string]string{
		"phone": "sip:alice tel:+101 sip:temporary sip:ext-!.*!", "tablet": "tel:+101 sip:temporary", "stranger": "",
	} {
		if got := names(s.Profile(s.ImplicitSet(s.Public("sip:alice@x")), private)); got != want {
			t.Errorf("%s has the profile %q, want %q", private, got, want)
		}
	}
}

// TS 29.328 7.6.3.
func TestSharedIdentityHasTheMostRegisteredState(t *testing.T) {
	for _, c := range []struct{ phone, tablet, want string }{
		{NotRegistered, NotRegistered, NotRegistered},
		{NotRegistered, Pending, Pending},
		{Unregistered, Pending, Unregistered},
		{Unregistered, Registered, Registered},
		{Registered, Pending, Registered},
	} {
		s := family()
		tel := s.Public("tel:+101")
		s.Pair(tel, "phone").RegistrationState, s.Pair(tel, "tablet").RegistrationState = c.phone, c.tablet
		if got := s.State(tel.ID); got != c.want {
			t.Errorf("%s and %s make %s, want %s", c.phone, c.tablet, got, c.want)
		}
		if got := s.State(s.Public("sip:other@x").ID); got != NotRegistered {
			t.Errorf("an identity with no pair is %s", got)
		}
	}
}

func TestUsersDevicesAndAssociatedIdentities(t *testing.T) {
	const ofPhone = "sip:ext-!.*! sip:temporary sip:alice tel:+101 sip:service sip:lone"
	for name, c := range map[string]struct {
		user       User
		devices    int
		associated string
	}{
		"an identity of one device": {User{Kind: DistinctIMPU, PublicID: 3}, 1, ofPhone},
		"an identity of none":       {User{Kind: DistinctIMPU, PublicID: 8}, 0, "sip:other"},
		"an external identifier":    {User{Kind: External, PrivateID: 2}, 1, "sip:temporary tel:+101 sip:work"},
		"a shared number":           {User{Kind: MSISDN, Identity: "101"}, 2, strings.Replace(ofPhone, "sip:lone", "sip:work sip:lone", 1)},
	} {
		c.user.Subscriber = family()
		if devices, associated := len(c.user.Devices()), names(c.user.Associated()); devices != c.devices || associated != c.associated {
			t.Errorf("%s has %d devices and %q, want %d and %q", name, devices, associated, c.devices, c.associated)
		}
	}
}

// TS 29.328 7.6.11: a criterion is masked only while all its DSAIs are inactive.
func TestCriteriaAreMaskedByInactiveDSAIs(t *testing.T) {
	for inactive, want := range map[string]string{"": "none a ab", "a": "none ab", "b": "none a ab", "a b": "none"} {
		s := family()
		s.criteria = map[int64][]*store.FilterCriterium{1: {{XML: "none"}, {XML: "a", DSAITags: []string{"a"}}, {XML: "ab", DSAITags: []string{"a", "b"}}}}
		alice := s.Public("sip:alice@x")
		s.DSAI = []*store.DSAI{{PublicIdentityID: alice.ID + 1, Tag: "a", State: "inactive"}}
		for tag := range strings.FieldsSeq(inactive) {
			s.DSAI = append(s.DSAI, &store.DSAI{PublicIdentityID: alice.ID, Tag: tag, State: "inactive"})
		}
		var got []string
		for _, c := range s.ActiveCriteria(alice) {
			got = append(got, c.XML)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("with %q inactive the criteria are %q, want %q", inactive, got, want)
		}
	}
}

func TestCandidatesOfAName(t *testing.T) {
	for written, want := range map[string][3]string{
		"SIP:alice@X;transport=tcp": {"sip:alice@x"},
		"sip:+1-01@x;user=phone":    {"sip:+101@x", "tel:+101"},
		"sip:room-!.*!@X":           {"sip:room-!.*!@x"},
		"tel:+4940!.*!":             {"tel:+4940!.*!"},
		"sip:ext![[:digit:]]+!@x":   {"sip:ext![[:digit:]]+!@x", "sip:ext![[@x"},
		"sip:no!expression(here!@x": {"sip:no!expression(here!@x"},
	} {
		if name, err := ParsePublic(written); err != nil || name.Candidates() != want {
			t.Errorf("%s stands for %q (%v), want %q", written, name.Candidates(), err, want)
		}
	}
	if _, err := ParsePublic("tel:+49!(!"); err == nil {
		t.Error("a name that is neither an identity nor a wildcard was read")
	}
}
