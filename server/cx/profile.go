package cx

import (
	"crypto/sha256"
	"encoding/xml"
	"slices"
	"strings"

	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
)

// userInformation is what an S-CSCF downloads (6.6). A push leaves out the part that has not changed.
type userInformation struct {
	Profile string `json:"profile,omitempty"`
	// Charging has the addresses in the order of Charging-Information.
	Charging [4]string `json:"charging,omitzero"`
}

func (i *userInformation) digests() (profile, charging []byte) {
	digest := func(text string) []byte {
		sum := sha256.Sum256([]byte(text))
		return sum[:16]
	}
	return digest(i.Profile), digest(strings.Join(i.Charging[:], " "))
}

func (i *userInformation) avps() (avps diameter.AVPs) {
	if i.Profile != "" {
		avps = append(avps, cxproto.UserData.String(i.Profile))
	}
	var addresses diameter.AVPs
	for n, def := range []*diameter.Def{
		cxproto.PrimaryEventName, cxproto.SecondaryEventName, cxproto.PrimaryCollectionName, cxproto.SecondaryCollectionName,
	} {
		if i.Charging[n] != "" {
			addresses = append(addresses, def.String(i.Charging[n]))
		}
	}
	if len(addresses) > 0 {
		avps = append(avps, cxproto.ChargingInformation.Group(addresses...))
	}
	return avps
}

// The elements of Annex E that the schema of Release 8 has. S-CSCFs validate against that one.
type (
	imsSubscription struct {
		XMLName        xml.Name `xml:"IMSSubscription"`
		PrivateID      string
		ServiceProfile []*serviceProfile
	}
	serviceProfile struct {
		PublicIdentity        []publicIdentity
		InitialFilterCriteria string `xml:",innerxml"`

		aliasSet string
	}
	publicIdentity struct {
		BarringIndication     int
		Identity              string
		IdentityType          int     `xml:"Extension>IdentityType"`
		WildcardedPSI         *string `xml:"Extension>WildcardedPSI"`
		AliasIdentityGroupID  *string `xml:"Extension>Extension>AliasIdentityGroupID"`
		WildcardedIMPU        *string `xml:"Extension>Extension>Extension>WildcardedIMPU"`
		ServiceLevelTraceInfo *string `xml:"Extension>Extension>Extension>ServiceLevelTraceInfo"`
	}
)

// identityTypes are the values of tIdentityType (table E.1).
var identityTypes = map[subscriber.Kinds]int{
	subscriber.DistinctIMPU: 0, subscriber.DistinctPSI: 1, subscriber.WildcardedPSI: 2, subscriber.WildcardedIMPU: 4,
}

// userInformationOf builds the profile of an implicit set. Only aliases share a ServiceProfile, since an S-CSCF without
// AliasInd takes that to mean that they are (TS 29.229 table 7.1.1).
func userInformationOf(s *subscriber.Subscriber, private string, set []*subscriber.Public, aliasInd bool) (*userInformation, error) {
	document := imsSubscription{PrivateID: private}
	for _, p := range set {
		var criteria strings.Builder
		for _, c := range s.ActiveCriteria(p) {
			criteria.WriteString(c.XML)
		}
		own := criteria.String()
		i := slices.IndexFunc(document.ServiceProfile, func(other *serviceProfile) bool {
			return other.aliasSet == p.DataOwner && other.InitialFilterCriteria == own
		})
		if i < 0 {
			i = len(document.ServiceProfile)
			document.ServiceProfile = append(document.ServiceProfile, &serviceProfile{InitialFilterCriteria: own, aliasSet: p.DataOwner})
		}
		document.ServiceProfile[i].PublicIdentity = append(document.ServiceProfile[i].PublicIdentity, elementOf(p, aliasInd))
	}
	text, err := xml.Marshal(document)
	return &userInformation{
		Profile: xml.Header + string(text),
		Charging: [4]string{
			subscriber.Value(s.Row.ChargingPrimaryEvent), subscriber.Value(s.Row.ChargingSecondaryEvent),
			subscriber.Value(s.Row.ChargingPrimaryCollection), subscriber.Value(s.Row.ChargingSecondaryCollection),
		},
	}, err
}

func elementOf(p *subscriber.Public, aliasInd bool) publicIdentity {
	e := publicIdentity{Identity: p.Identity, IdentityType: identityTypes[p.Kind()], ServiceLevelTraceInfo: p.ServiceLevelTraceInfo}
	if p.Barred {
		e.BarringIndication = 1
	}
	switch p.Kind() {
	case subscriber.WildcardedPSI:
		e.WildcardedPSI = &p.Identity
	case subscriber.WildcardedIMPU:
		e.WildcardedIMPU = &p.Identity
	}
	if aliasInd && !p.Is(subscriber.PSI) {
		e.AliasIdentityGroupID = &p.DataOwner
	}
	return e
}
