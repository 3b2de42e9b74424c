package export

import (
	"slices"
	"strings"

	"pghss/server/internal/provision/document"
)

// makeImportable rewrites what SQL may store and an import would refuse, where another way of writing it means the same
// to the server. The import's checks are there to catch slips in documents that people write.
func makeImportable(o *document.Object) {
	switch {
	case o.Peer != nil:
		dropRepeats(&o.Peer.Addresses.Value)
	case o.ServiceProfile != nil:
		for i := range o.ServiceProfile.FilterCriteria.Value {
			criteria := &o.ServiceProfile.FilterCriteria.Value[i]
			criteria.XML = strings.TrimRight(criteria.XML, " \t\r\n")
			dropRepeats(&criteria.DSAITags.Value)
		}
	case o.HSSLocation != nil:
		dropRepeats(&o.HSSLocation.Hosts)
		for i := range o.HSSLocation.MSISDNs.Value {
			markLeadingZero(&o.HSSLocation.MSISDNs.Value[i])
		}
	case o.Subscriber != nil:
		makeSubscriberImportable(o.Subscriber)
	}
}

func makeSubscriberImportable(s *document.Subscriber) {
	dropRepeats(&s.SCSCFCandidates.Value)
	dropRepeats(&s.VisitedNetworks.Value)
	for i := range s.PublicIdentities.Value {
		p := &s.PublicIdentities.Value[i]
		// The server reads this only for a service identity.
		if p.Type.Value != document.DistinctPSI && p.Type.Value != document.WildcardedPSI {
			p.PSIServerName = document.Optional[string]{}
		}
	}
	for i := range s.PrivateIdentities.Value {
		p := &s.PrivateIdentities.Value[i]
		markLeadingZero(&p.MSISDN.Value, &p.AdditionalMSISDN.Value, &p.STNSR.Value, &p.SMSCentre.Value, &p.IPSMGW.Value, &p.PreconfiguredIPSMGW.Value)
		line := &p.ReferenceLocation.Value
		dropEmpty(&p.IPSMGWHost, &p.IPSMGWRealm, &line.AccessType, &line.AccessInfo, &line.AccessValue)
		p.ReferenceLocation = document.UnlessDefault(*line, document.ReferenceLocation{})
		for _, node := range document.ServingNodes(p) {
			n := &node.Value
			markLeadingZero(&n.Number.Value, &n.MSCNumber.Value, &n.RoamingNumber.Value)
			dropEmpty(&n.Name, &n.SMSFName, &n.SSID, &n.BSSID, &n.OperatorName, &n.LogicalAccessID)
			// A null keeps an import from dating the location, of which nothing may be left now.
			if n.LocatedAt.IsNull() && !n.VisitedPLMN.Valid && !n.Latitude.Valid && !n.SSID.Valid && !n.BSSID.Valid {
				n.LocatedAt.Given = false
			}
		}
	}
}

// dropRepeats keeps the first of each entry. It leaves the old slice alone, which other objects may share.
func dropRepeats(list *[]string) {
	if len(*list) < 2 {
		return
	}
	seen := map[string]bool{}
	*list = slices.DeleteFunc(slices.Clone(*list), func(entry string) bool {
		repeated := seen[entry]
		seen[entry] = true
		return repeated
	})
}

func dropEmpty(texts ...*document.Optional[string]) {
	for _, text := range texts {
		if text.Value == "" {
			*text = document.Optional[string]{}
		}
	}
}

// markLeadingZero tells an import that a number's first 0 is meant. See check.E164.
func markLeadingZero(numbers ...*string) {
	for _, number := range numbers {
		if strings.HasPrefix(*number, "0") {
			*number = "+" + *number
		}
	}
}
