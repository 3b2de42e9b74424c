package notifications_test

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// A leaf is an element of Sh-Data that has no child, written as "path=text". The paths are those of table D.2.
const (
	ext  = "Extension/"
	ims  = "Sh-IMS-Data/"
	ims2 = ims + ext + ext
	ims3 = ims2 + ext
	ims4 = ims3 + ext
	ims7 = ims4 + ext + ext + ext
	ext5 = ext + ext + ext + ext + ext

	scscfName     = ims + "SCSCFName="
	userState     = ims + "IMSUserState="
	noCriteria    = ims + "IFCs="
	charging      = ims + "ChargingInformation/"
	primaryEvent  = charging + "PrimaryEventChargingFunctionName="
	psiActivation = ims + ext + "PSIActivation="
	traceInfo     = ims3 + "ServiceLevelTraceInfo="
	ipv4Address   = ims3 + "IPv4Address="
	ipv6Prefix    = ims3 + "IPv6Prefix="
	ipv6Interface = ims3 + "IPv6InterfaceIdentifier="
	priorityLevel = ims3 + "ServicePriorityLevel="
	reachability  = ims3 + "UEReachabilityForIP/"
	reachableMME  = reachability + "UEIPReachabilityMME=0"
	srvcc         = ims4 + "UE-SRVCC-Capability="
	srvcc5G       = ims7 + "UE-5G-SRVCC-Capability="
	privateID     = ext5 + "IMSPrivateUserIdentity="
	deleted       = ext + ext + "DeletedIdentities"
)

// emptied is the mark for removed data whose own element cannot be empty: the Extension that held it.
func emptied(path string) string { return strings.TrimSuffix(path, "/") + "=" }

func identitiesIn(element string, identities ...string) []string {
	if len(identities) == 0 {
		return []string{element + "="}
	}
	var leaves []string
	for _, identity := range identities {
		leaves = append(leaves, element+"/IMSPublicIdentity="+identity)
	}
	return leaves
}

func identifiers(identities ...string) []string {
	return identitiesIn("PublicIdentifiers", identities...)
}

func criteria(priorities ...int) []string {
	const path = ims + "IFCs/InitialFilterCriteria/"
	var leaves []string
	for _, priority := range priorities {
		leaves = append(leaves, fmt.Sprint(path, "Priority=", priority), path+"ApplicationServer/ServerName=sip:"+tasHost)
	}
	return leaves
}

// The values of DSAI-Value (table D.1).
const (
	active   = 0
	inactive = 1
)

func mmtel(value int) []string {
	return []string{ims2 + "DSAI/DSAI-Tag=mmtel", fmt.Sprint(ims2, "DSAI/DSAI-Value=", value)}
}

func extendedPriority(namespace, level string) []string {
	return []string{ims4 + "ExtendedPriority/PriorityNamespace=" + namespace, ims4 + "ExtendedPriority/PriorityLevel=" + level}
}

func settingsAt(sequence int, value string) []string {
	return []string{"RepositoryData/ServiceIndication=settings", fmt.Sprint("RepositoryData/SequenceNumber=", sequence), "RepositoryData/ServiceData/v=" + value}
}

type element struct {
	XMLName  xml.Name
	Text     string    `xml:",chardata"`
	Children []element `xml:",any"`
}

func (e element) leaves(parent string) []string {
	path := parent + e.XMLName.Local
	if len(e.Children) == 0 {
		return []string{path + "=" + e.Text}
	}
	var leaves []string
	for _, child := range e.Children {
		leaves = append(leaves, child.leaves(path+"/")...)
	}
	return leaves
}

// leavesOf returns the sorted leaves of a message's User-Data, if it has any.
func leavesOf(t *testing.T, message h.AVPs) []string {
	t.Helper()
	if !message.Has(h.UserData) {
		return nil
	}
	var root element
	if err := xml.Unmarshal(message.Get(h.UserData).Data, &root); err != nil {
		t.Fatal(err)
	}
	var leaves []string
	for _, e := range root.Children {
		leaves = append(leaves, e.leaves("")...)
	}
	slices.Sort(leaves)
	return leaves
}
