package references_test

import (
	"strings"

	h "pghss/integration/harness"
)

// AVPs of TS 29.329 table 6.3.1.
var (
	serverName              = h.Code{Number: 602, Vendor: h.Vendor3GPP, Mandatory: true}
	requestedDomain         = h.Code{Number: 706, Vendor: h.Vendor3GPP, Mandatory: true}
	currentLocation         = h.Code{Number: 707, Vendor: h.Vendor3GPP, Mandatory: true}
	dsaiTag                 = h.Code{Number: 711, Vendor: h.Vendor3GPP, Mandatory: true}
	oneTimeNotification     = h.Code{Number: 712, Vendor: h.Vendor3GPP}
	requestedNodes          = h.Code{Number: 713, Vendor: h.Vendor3GPP}
	servingNodeIndication   = h.Code{Number: 714, Vendor: h.Vendor3GPP}
	localTimeZoneIndication = h.Code{Number: 718, Vendor: h.Vendor3GPP}
	udrFlags                = h.Code{Number: 719, Vendor: h.Vendor3GPP}
)

var (
	contradictory    = h.Result{Code: 5007}
	dsaiNotAvailable = h.Result{Code: 5108, Experimental: true}
)

// Bits of Requested-Nodes.
const (
	mme = 1 << iota
	sgsn
	twan
	amf
)

// Values of Identity-Set.
const (
	allSet = iota
	registeredSet
	implicitSet
	aliasSet
)

var (
	cs       = requestedDomain.Uint(0)
	ps       = requestedDomain.Uint(1)
	stored   = currentLocation.Uint(0)
	tasName  = serverName.Text("sip:tas.ims.example.org")
	mmtel    = dsaiTag.Text("mmtel")
	notes    = h.ServiceIndication.Text("Notes")
	sendData = h.SendDataIndication.Uint(1)
)

// keys has the access keys that a reference needs beside the user (TS 29.328 tables 7.6.1 and 6.1.3.1).
var keys = map[uint32][]h.AVP{
	0:  {notes},
	10: {h.IdentitySet.Uint(allSet)},
	13: {tasName},
	14: {cs, stored},
	15: {cs},
	19: {mmtel, tasName},
	25: {oneTimeNotification.Uint(0)},
}

// user makes the User-Identity of a URI, an external identifier, or an MSISDN in digits.
func user(name string) h.AVP {
	switch {
	case strings.Contains(name, ":"):
		return h.User(name)
	case strings.Contains(name, "@"):
		return h.UserIdentity.Group(h.ExternalIdentifier.Text(name))
	}
	var tbcd []byte
	for digits := name + "?"; len(digits) > 1; digits = digits[2:] { // The low half of "?" is the filler.
		tbcd = append(tbcd, digits[1]<<4|digits[0]&0xf)
	}
	return h.UserIdentity.Group(h.MSISDN.Text(string(tbcd)))
}

func ref(reference uint32) h.AVP { return h.DataReference.Uint(reference) }

// keyed is a Data-Reference with its usual keys, and then these AVPs.
func keyed(reference uint32, more ...h.AVP) []h.AVP {
	return append(append([]h.AVP{ref(reference)}, keys[reference]...), more...)
}

func pull(as *h.AS, name string, avps ...h.AVP) h.Received {
	return as.Do(as.Request(h.UserDataCommand, user(name)).Add(avps...))
}

func subscribe(as *h.AS, name string, avps ...h.AVP) h.Received {
	return as.Do(as.Request(h.SubscribeNotifications, user(name), h.SubsReqType.Uint(0)).Add(avps...))
}

func unsubscribe(as *h.AS, name string, avps ...h.AVP) h.Received {
	return as.Do(as.Request(h.SubscribeNotifications, user(name), h.SubsReqType.Uint(1)).Add(avps...))
}

// update sends the children of Sh-Data.
func update(as *h.AS, name, children string, avps ...h.AVP) h.Received {
	return as.Do(as.Request(h.ProfileUpdate, user(name), h.UserData.Text(element("Sh-Data", children))).Add(avps...))
}

func element(name string, content ...string) string {
	return "<" + name + ">" + strings.Join(content, "") + "</" + name + ">"
}

// imsData makes Sh-IMS-Data, with the nth argument inside n Extension elements.
func imsData(levels ...string) string {
	var content string
	for i := len(levels) - 1; i >= 0; i-- {
		content = element("Extension", levels[i], content)
	}
	return element("Sh-IMS-Data", content)
}

func repositoryXML(indication, sequence, data string) string {
	return element("RepositoryData", element("ServiceIndication", indication), element("SequenceNumber", sequence), element("ServiceData", data))
}

func psiXML(value string) string { return element("PSIActivation", value) }

func dsaiXML(tag, value string) string {
	return element("DSAI", element("DSAI-Tag", tag), element("DSAI-Value", value))
}

func gatewayXML(number string) string {
	return element("SMSRegistrationInfo", element("IP-SM-GW-Number", number))
}

func stnSRXML(number string) string { return element("STN-SR", number) }
