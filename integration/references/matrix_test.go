package references_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// identityType is a column of the matrix.
type identityType struct {
	name, user string
	key        string // its letter in row.keys
	owner      string // the subscriber
	number     string // the last digit of the owner's MSISDN and IMSI
	identities []string
	// wildcard is the AVP that an answer names the matching wildcard in, which lets the document leave it out (Annex C.2).
	wildcard h.AVP
}

var identityTypes = []identityType{
	{"distinct IMPU", alice, "U", "alice", "1", identities(alice), h.AVP{}},
	{
		"wildcarded IMPU", "sip:ext-123@ims.example.org", "U", "pbx", "2",
		append(identities(extensions), "+1/IdentityType=3"), h.WildcardedIMPU.Text(extensions),
	},
	{"distinct PSI", conference, "S", "conference", "", append(identities(conference), "+1/IdentityType=1"), h.AVP{}},
	{
		"wildcarded PSI", "sip:room-7@ims.example.org", "S", "rooms", "",
		append(identities(rooms), "+1/IdentityType=2"), h.WildcardedPublicIdentity.Text(rooms),
	},
	{"MSISDN", "15550100001", "M", "alice", "1", identities(alice), h.AVP{}},
	{"External-Identifier", "meter@iot.example.org", "E", "alice", "1", identities(alice), h.AVP{}},
}

// row is a row of TS 29.328 table 7.6.1.
type row struct {
	reference uint32
	// keys has U for a public user identity, S for a public service identity, M for an MSISDN and E for an external
	// identifier. By note 2, U and S cover the wildcards.
	keys string
	// operations has P for Sh-Pull, U for Sh-Update and S for Sh-Subs-Notif.
	operations string
	// content has {owner} and {n} for the column's owner and number.
	content []string
}

var table = []row{
	{0, "US", "PUS", []string{"RepositoryData=Notes,0,{owner}"}},
	{10, "USME", "PS", nil},
	{11, "U", "PS", ims("IMSUserState=1")},
	{12, "US", "PS", ims("SCSCFName=sip:scscf.ims.example.org")},
	{13, "US", "PS", criteria("tas", 1)},
	{14, "UME", "P", in(csPath, "VLRNumber/Address=91947102000010")},
	{15, "UME", "P", []string{"CSUserState=2"}},
	{16, "USME", "PS", in("Sh-IMS-Data/ChargingInformation",
		"PrimaryEventChargingFunctionName=aaa://ocs1.example.org", "SecondaryEventChargingFunctionName=aaa://ocs2.example.org",
		"PrimaryChargingCollectionFunctionName=aaa://cdf1.example.org", "SecondaryChargingCollectionFunctionName=aaa://cdf2.example.org")},
	{17, "UME", "P", []string{"PublicIdentifiers/MSISDN=1555010000{n}"}},
	{18, "S", "PUS", ims("+1/PSIActivation=1")},
	{19, "US", "PUS", ims("+2/DSAI=mmtel,0")},
	{21, "UME", "PS", ims(`+3/ServiceLevelTraceInfo=<debug on="1"/>`)},
	{22, "U", "PS", ims("+3/IPv4Address=192.0.2.10", "+3/IPv6Prefix=2001:db8:0:a::/64", "+3/IPv6InterfaceIdentifier=::1:2:3:4")},
	{23, "U", "PS", ims("+3/ServicePriorityLevel=0")},
	{24, "UME", "PU", gateway("15550190001")},
	{25, "UME", "S", nil}, // Send-Data-Indication doesn't apply (table 6.1.3.1).
	{26, "UM", "P", []string{"+3/TADSinformation/IMSVoiceOverPSSessionSupport=1"}},
	{27, "UM", "PU", ims("+4/STN-SR=15550199999")},
	{28, "UM", "PS", ims("+4/UE-SRVCC-Capability=1")},
	{29, "U", "PS", ims("+4/ExtendedPriority=wps,2", "+4/ExtendedPriority=ets,1")},
	{30, "UM", "P", ims("+4/CSRN=491729999999")},
	{31, "U", "P", in("Sh-IMS-Data/+5/ReferenceLocationInformation", "AccessType=ADSL", "AccessInfo=dsl-location", "AccessValue=line <42> & co")},
	{32, "UME", "P", []string{"+5/IMSI=00101000000000{n}"}},
	{33, "U", "PS", []string{"+5/IMSPrivateUserIdentity={owner}@ims.example.org"}},
	{34, "UME", "P", []string{"+6/IMEISV=3500000000000101"}},
	{35, "UM", "PS", ims("+7/UE-5G-SRVCC-Capability=0")},
}

func (r row) contentFor(id identityType) []string {
	if r.reference == 10 {
		return in("PublicIdentifiers", id.identities...)
	}
	var facts []string
	for _, fact := range r.content {
		facts = append(facts, strings.NewReplacer("{owner}", id.owner, "{n}", id.number).Replace(fact))
	}
	return facts
}

// eachCell checks the refusals of an operation: steps 1 and 3 of TS 29.328 6.1.1.1, 6.1.2.1 and 6.1.3.1. It leaves
// the answers in the other cells to allowed.
func eachCell(t *testing.T, operation string, forbidden h.Result,
	send func(row, identityType) h.Received, allowed func(*testing.T, row, identityType, h.Received),
) {
	for _, r := range table {
		for _, id := range identityTypes {
			t.Run(fmt.Sprintf("%d by %s", r.reference, id.name), func(t *testing.T) {
				switch answer := send(r, id); {
				case !strings.Contains(r.operations, operation):
					expectResult(t, answer, forbidden)
				case !strings.Contains(r.keys, id.key):
					expectResult(t, answer, h.OperationNotAllowed)
				default:
					allowed(t, r, id, answer)
					if answer.Result() == h.Success {
						expectWildcard(t, answer, id.wildcard)
					}
				}
			})
		}
	}
}

func expectWildcard(t *testing.T, answer h.Received, want h.AVP) {
	t.Helper()
	for _, code := range []h.Code{h.WildcardedIMPU, h.WildcardedPublicIdentity} {
		if got, want := answer.Get(code).Text(), (h.AVPs{want}).Get(code).Text(); got != want {
			t.Errorf("AVP %d is %q, want %q", code.Number, got, want)
		}
	}
}

func pullMatrix(t *testing.T, s hss) {
	for name, as := range map[string]*h.AS{"no features": s.plain, "Notif-Eff": s.efficient} {
		t.Run(name, func(t *testing.T) {
			eachCell(t, "P", h.CannotBeRead,
				func(r row, id identityType) h.Received { return pull(as, id.user, keyed(r.reference)...) },
				func(t *testing.T, r row, id identityType, answer h.Received) { expect(t, answer, r.contentFor(id)...) })
		})
	}
}

func subscribeMatrix(t *testing.T, s hss) {
	t.Run("subscribe", func(t *testing.T) {
		eachCell(t, "S", h.CannotBeNotified,
			func(r row, id identityType) h.Received {
				return subscribe(s.plain, id.user, keyed(r.reference, sendData)...)
			},
			func(t *testing.T, r row, id identityType, answer h.Received) { expect(t, answer, r.contentFor(id)...) })
	})
	t.Run("unsubscribe", func(t *testing.T) {
		eachCell(t, "S", h.CannotBeNotified,
			func(r row, id identityType) h.Received { return unsubscribe(s.plain, id.user, keyed(r.reference)...) },
			func(t *testing.T, _ row, _ identityType, answer h.Received) { expect(t, answer) })
	})
}

func TestUpdateMatrix(t *testing.T) {
	s := start(t)
	// Each cell writes a value that differs from the one before it.
	change := func(r row, id identityType) (document string, then []string) {
		number := fmt.Sprint(15550180000 + slices.IndexFunc(identityTypes, func(other identityType) bool { return other.name == id.name }))
		switch r.reference {
		case 18:
			return imsData(psiXML("0")), ims("+1/PSIActivation=0")
		case 19:
			return imsData("", dsaiXML("mmtel", "1")), ims("+2/DSAI=mmtel,1")
		case 24:
			return imsData("", "", gatewayXML(number)), gateway(number)
		case 27:
			return imsData("", "", "", stnSRXML(number)), ims("+4/STN-SR=" + number)
		}
		return repositoryXML("Notes", "1", "<new>"+number+"</new>"), []string{"RepositoryData=Notes,1," + number}
	}
	eachCell(t, "U", h.CannotBeModified,
		func(r row, id identityType) h.Received {
			document, _ := change(r, id)
			return update(s.plain, id.user, document, ref(r.reference))
		},
		func(t *testing.T, r row, id identityType, answer h.Received) {
			_, then := change(r, id)
			if r.reference == 18 && id.name == "wildcarded PSI" { // step 4 of 6.1.2.1
				expectResult(t, answer, h.OperationNotAllowed)
				then = r.content
			} else {
				expect(t, answer)
			}
			expect(t, pull(s.plain, id.user, keyed(r.reference)...), then...)
		})
}

func identities(uris ...string) []string {
	var facts []string
	for _, uri := range uris {
		facts = append(facts, "IMSPublicIdentity="+uri)
	}
	return facts
}

func criteria(server string, priorities ...int) []string {
	var facts []string
	for _, priority := range priorities {
		facts = append(facts, fmt.Sprintf("IFCs/InitialFilterCriteria=%d,sip:%s.ims.example.org", priority, server))
	}
	return ims(facts...)
}

// gateway is the SMSRegistrationInfo of alice or pbx.
func gateway(number string) []string {
	return in("Sh-IMS-Data/+3/SMSRegistrationInfo", "IP-SM-GW-Number="+number, "+1/SCAddress=15550190000")
}
