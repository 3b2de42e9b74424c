package shdata

import (
	"slices"
	"strings"
)

// MaxSequenceNumber is the highest sequence number of repository data.
const MaxSequenceNumber = 65535

// NextSequenceNumber returns the number that changes or deletes data whose number is n (TS 29.328 6.1.2.1).
func NextSequenceNumber(n int) int { return n%MaxSequenceNumber + 1 }

// Parse reads the data that an AS can update (TS 29.328 table 7.6.1): RepositoryData, PSIActivation, DSAI,
// SMSRegistrationInfo and STN-SR. It names Sh-Data's other data elements in Ignored, and skips unknown ones. The whole
// document is checked, and may nest maxDepth elements, of which Sh-Data is the first.
//
// Two RepositoryData with one ServiceIndication, or two DSAI with one tag, are both returned.
func Parse(data []byte, maxDepth int) (*Document, error) {
	src, start, err := decode(data)
	if err != nil {
		return nil, err
	}
	p := parser{scanner: newScanner(src, start, 0, maxDepth), doc: new(Document)}
	p.root("Sh-Data", func() {
		p.space = p.name.space
		p.dataElements(false)
	})
	if p.err != nil {
		return nil, p.err
	}
	return p.doc, nil
}

type parser struct {
	*scanner
	doc *Document
	// space is the root's namespace. The schema has none, but some application servers give it one.
	space string
	// foreignData is the last element named ServiceData that nextOwnChild left out for its prefix.
	foreignData *ServiceData
}

// readOnlyElements are the data elements of table D.2 that no AS can update.
var readOnlyElements = []string{
	"PublicIdentifiers", "RegisteredIdentities", "ImplicitIdentities", "AllIdentities", "AliasIdentities",
	"DeletedIdentities", "CSLocationInformation", "PSLocationInformation", "EPSLocationInformation",
	"TWANLocationInformation", "Sh-5GSLocationInformation", "CSUserState", "PSUserState", "EPSUserState",
	"Sh-5GSUserState", "TADSinformation", "IMSI", "IMSPrivateUserIdentity", "IMEISV", "SCSCFName", "IFCs",
	"IMSUserState", "ChargingInformation", "ServiceLevelTraceInfo", "IPv4Address", "IPv6Prefix",
	"IPv6InterfaceIdentifier", "ServicePriorityLevel", "UEReachabilityForIP", "UE-SRVCC-Capability", "ExtendedPriority",
	"CSRN", "ReferenceLocationInformation", "MTRRIndication", "UE-5G-SRVCC-Capability",
}

// nextOwnChild is nextChild without the elements of foreign namespaces.
func (p *parser) nextOwnChild() bool {
	for p.nextChild() {
		// A default namespace declared on ServiceData is meant for its content. Skipping the element would turn an
		// update into a deletion.
		if p.name.space == "" || p.name.space == p.space || p.name.full == "ServiceData" {
			return true
		}
		if p.name.local == "ServiceData" {
			p.foreignData = p.serviceData()
		} else {
			p.skip()
		}
	}
	return false
}

// dataElements reads the children of Sh-Data or Sh-IMS-Data. Their names are unique, so the number of Extension
// elements around each doesn't matter.
func (p *parser) dataElements(inIMSData bool) {
	for p.nextOwnChild() {
		switch local := p.name.local; local {
		case "Extension":
			p.dataElements(inIMSData)
		case "Sh-IMS-Data":
			p.dataElements(true)
		case "RepositoryData":
			if len(p.open) != 2 {
				p.fail("<RepositoryData> belongs directly inside <Sh-Data>")
			}
			p.doc.RepositoryData = append(p.doc.RepositoryData, p.repositoryData())
		case "PSIActivation":
			p.checkIMSElement(inIMSData, p.doc.PSIActive != nil)
			p.doc.PSIActive = new(p.number(1) == 1)
		case "DSAI":
			p.checkIMSElement(inIMSData, false)
			p.doc.DSAI = append(p.doc.DSAI, p.dsai())
		case "SMSRegistrationInfo":
			p.checkIMSElement(inIMSData, p.doc.SMSRegistrationInfo != nil)
			p.doc.SMSRegistrationInfo = p.smsRegistrationInfo()
		case "STN-SR":
			p.checkIMSElement(inIMSData, p.doc.STNSR != nil)
			p.doc.STNSR = new(p.trimmedText())
		default:
			if slices.Contains(readOnlyElements, local) && !slices.Contains(p.doc.Ignored, local) {
				p.doc.Ignored = append(p.doc.Ignored, local)
			}
			p.skip()
		}
	}
}

func (p *parser) checkIMSElement(inIMSData, seen bool) {
	if !inIMSData {
		p.fail("<%s> belongs inside <Sh-IMS-Data>", p.name.local)
	} else if seen {
		p.fail("duplicate <%s>", p.name.local)
	}
}

// fields reads an element whose children, in any order, are at most one of each of names and of Extension. The first
// few names are required. Other children are refused: a misspelt ServiceData must not be taken for a deletion.
func (p *parser) fields(names []string, required int, read func(local string)) {
	at, parent := p.start, p.name.local
	var seen uint
	for p.nextOwnChild() {
		i := slices.Index(names, p.name.local)
		switch {
		case i < 0 && p.name.local == "Extension":
			p.skip()
		case i < 0:
			p.fail("<%s> is not allowed in <%s>, which holds %s", p.name.full, parent, strings.Join(names, ", "))
		case seen&(1<<i) != 0:
			p.fail("duplicate <%s> in <%s>", names[i], parent)
		default:
			seen |= 1 << i
			read(p.name.local)
		}
	}
	for i := range required {
		if seen&(1<<i) == 0 {
			p.failAt(at, "<%s> has no <%s>", parent, names[i])
		}
	}
}

var (
	repositoryDataFields = []string{"ServiceIndication", "SequenceNumber", "ServiceData"}
	dsaiFields           = []string{"DSAI-Tag", "DSAI-Value"}
	smsFields            = []string{"IP-SM-GW-Number", "Extension"}
)

func (p *parser) repositoryData() (r RepositoryData) {
	p.foreignData = nil
	p.fields(repositoryDataFields, 2, func(local string) {
		switch at := p.start; local {
		case "ServiceIndication":
			if r.ServiceIndication = p.text(); r.ServiceIndication == "" {
				p.failAt(at, "<ServiceIndication> is empty")
			}
		case "SequenceNumber":
			r.SequenceNumber = p.number(MaxSequenceNumber)
		case "ServiceData":
			r.ServiceData = p.serviceData()
		}
	})
	// To XML, <x:ServiceData xmlns:x="urn:x"> is the same element as <ServiceData xmlns="urn:x">, and no more a deletion
	// than that is. Beside a ServiceData of the schema's own, it is an extension.
	if r.ServiceData == nil {
		r.ServiceData = p.foreignData
	}
	return r
}

func (p *parser) dsai() (d DSAI) {
	p.fields(dsaiFields, 2, func(local string) {
		if local == "DSAI-Tag" {
			d.Tag = p.text()
		} else {
			d.Active = p.number(1) == 0
		}
	})
	return d
}

func (p *parser) smsRegistrationInfo() *SMSRegistrationInfo {
	sms := new(SMSRegistrationInfo)
	p.fields(smsFields, 1, func(local string) {
		if local == "IP-SM-GW-Number" {
			sms.IPSMGWNumber = p.trimmedText()
			return
		}
		for p.nextOwnChild() {
			if p.name.local == "SCAddress" {
				sms.SCAddress = p.trimmedText()
			} else {
				p.skip()
			}
		}
	})
	return sms
}
