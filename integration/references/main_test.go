// Package references_test checks each Data-Reference of TS 29.328 table 7.6.1 from outside the built binary. Its
// expected values come from the specifications.
package references_test

import (
	_ "embed"
	"os"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

//go:embed testdata/network.yaml
var network string

// What the network provisions.
const (
	tas = "tas.ims.example.org"
	sms = "gateway.ims.example.org" // its server_name is sip:sms.ims.example.org

	alice      = "sip:alice@ims.example.org"
	extensions = "sip:ext-!.{3}!@ims.example.org"
	conference = "sip:conference@ims.example.org"
	rooms      = "sip:room-!.*!@ims.example.org"
	bare       = "sip:bare@ims.example.org"
	family     = "sip:family@ims.example.org"
	mum        = "sip:mum@ims.example.org"
	roamer     = "sip:roamer@ims.example.org"
)

// hss is a node on the network, with tas connected.
type hss struct {
	db   *h.Database
	node *h.Node
	// plain sends no Supported-Features, as in Release 6. efficient has Notif-Eff.
	plain, efficient *h.AS
}

func start(t *testing.T) hss {
	t.Helper()
	t.Parallel()
	db := h.NewImportedDatabase(t, network)
	node := db.StartNode()
	as := node.Connect(tas)
	db.Exec("UPDATE serving_nodes SET located_at = now() - interval '7 minutes'")
	return hss{db, node, as, as.WithFeatures(h.NotifEff)}
}

// TestReading has the checks that change no subscriber's data, which can share a node.
func TestReading(t *testing.T) {
	s := start(t)
	for name, check := range map[string]func(*testing.T, hss){
		"pull matrix":               pullMatrix,
		"subscribe matrix":          subscribeMatrix,
		"User-Name":                 userNameIsAnIMPIOrAnIMSI,
		"shared identity":           sharedIdentityNeedsAUserNameForOneDevicesData,
		"shared MSISDN":             sharedMSISDNNeedsAUserNameToo,
		"shared reachability":       reachabilityOfASharedIdentityIsOfOneDeviceOrAny,
		"Release 6 domains":         release6ServerMayAskForBothDomains,
		"MSISDNs":                   msisdnsOfASharedIdentity,
		"secure binding":            secureBindingIsRefusedForASharedIdentity,
		"conditional keys":          missingConditionalKeyIsNamed,
		"wildcard AVPs":             wildcardAVPsNameTheIdentity,
		"identity sets":             identitySetsLeaveOutBarredIdentities,
		"inapplicable sets":         identitySetMustApplyToTheIdentity,
		"several sets":              severalIdentitySetsHaveTheirOwnElements,
		"mixed identity types":      mixedIdentityTypesUseTheEnhancedForm,
		"filter criteria":           filterCriteriaAreThoseOfTheServerName,
		"DSAI":                      dsaiExistsByRowOrByProfile,
		"location of each node":     locationOfEachNode,
		"location areas":            locationGivesTheFinestArea,
		"location options":          locationOptions,
		"user state nodes":          userStateFollowsDomainAndNodes,
		"unavailable alone":         nothingAvailableMeansNoUserData,
		"unavailable beside others": unavailableDataIsMarkedBesideOtherData,
		"unavailable in an SNA":     subscriptionAnswerMarksUnavailableData,
		"combined pull":             combinedPullIsTheUnionOfItsParts,
		"Additional-MSISDN":         additionalMSISDNNeedsItsFeature,
		"Release 6":                 release6ServerCannotCombine,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			check(t, s)
		})
	}
}
