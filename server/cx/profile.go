package cx

import (
	"context"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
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
var identityTypes = map[string]int{publicUser: 0, distinctPSI: 1, wildcardedPSI: 2, wildcardedIMPU: 4}

// userInformation builds the profile of an implicit set. Only aliases share a ServiceProfile, since an S-CSCF without
// AliasInd takes that to mean that they are (TS 29.229 table 7.1.1).
func (s *subscriber) userInformation(ctx context.Context, tx *store.Queries, private string, set []*public, aliasInd bool) (*userInformation, error) {
	criteria, err := s.filterCriteria(ctx, tx, set)
	if err != nil {
		return nil, err
	}
	document := imsSubscription{PrivateID: private}
	for _, p := range set {
		own := strings.Join(criteria[p.ID], "")
		i := slices.IndexFunc(document.ServiceProfile, func(other *serviceProfile) bool {
			return other.aliasSet == p.DataOwner && other.InitialFilterCriteria == own
		})
		if i < 0 {
			i = len(document.ServiceProfile)
			document.ServiceProfile = append(document.ServiceProfile, &serviceProfile{InitialFilterCriteria: own, aliasSet: p.DataOwner})
		}
		document.ServiceProfile[i].PublicIdentity = append(document.ServiceProfile[i].PublicIdentity, p.element(aliasInd))
	}
	text, err := xml.Marshal(document)
	return &userInformation{
		Profile: xml.Header + string(text),
		Charging: [4]string{
			value(s.ChargingPrimaryEvent), value(s.ChargingSecondaryEvent), value(s.ChargingPrimaryCollection), value(s.ChargingSecondaryCollection),
		},
	}, err
}

func (p *public) element(aliasInd bool) publicIdentity {
	e := publicIdentity{Identity: p.Identity, IdentityType: identityTypes[p.Type], ServiceLevelTraceInfo: p.ServiceLevelTraceInfo}
	if p.Barred {
		e.BarringIndication = 1
	}
	switch p.Type {
	case wildcardedPSI:
		e.WildcardedPSI = &p.Identity
	case wildcardedIMPU:
		e.WildcardedIMPU = &p.Identity
	}
	if aliasInd && !p.isService() {
		e.AliasIdentityGroupID = &p.DataOwner
	}
	return e
}

// filterCriteria returns those that no DSAI masks, by the id of each identity and in order of priority.
func (s *subscriber) filterCriteria(ctx context.Context, tx *store.Queries, identities []*public) (map[int64][]string, error) {
	params := store.CxFilterCriteriaListParams{SubscriberID: s.ID}
	for _, p := range identities {
		params.Ids = append(params.Ids, p.ID)
	}
	rows, err := tx.CxFilterCriteriaList(ctx, params)
	if err != nil {
		return nil, fmt.Errorf("read filter criteria: %w", err)
	}
	criteria := map[int64][]string{}
	for _, row := range rows {
		criteria[row.PublicIdentityID] = append(criteria[row.PublicIdentityID], row.XML)
	}
	return criteria, nil
}
