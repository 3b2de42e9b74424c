package shproto_test

import (
	"encoding/hex"
	"errors"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/shproto"
)

// Codes and flags of TS 29.329 tables 6.3.1 and 6.3/2.
func TestAVPCodesAndFlags(t *testing.T) {
	t.Parallel()
	for flags, codes := range map[uint8]map[*diameter.Def]uint32{
		0xc0: {
			shproto.UserIdentity: 700, shproto.MSISDN: 701, shproto.UserData: 702, shproto.DataReference: 703,
			shproto.ServiceIndication: 704, shproto.SubsReqType: 705, shproto.RequestedDomain: 706,
			shproto.CurrentLocation: 707, shproto.ServerName: 602, shproto.PublicIdentity: 601,
			shproto.DSAITag: 711, shproto.ExternalIdentifier: 3111,
		},
		0x80: {
			shproto.IdentitySet: 708, shproto.ExpiryTime: 709, shproto.SendDataIndication: 710,
			shproto.SupportedFeatures: 628, shproto.FeatureListID: 629, shproto.FeatureList: 630,
			shproto.SupportedApplications: 631, shproto.WildcardedPublicIdentity: 634, shproto.WildcardedIMPU: 636,
			shproto.SessionPriority: 650, shproto.OneTimeNotification: 712, shproto.RequestedNodes: 713,
			shproto.ServingNodeIndication: 714, shproto.RepositoryDataID: 715, shproto.SequenceNumber: 716,
			shproto.PrePagingSupported: 717, shproto.LocalTimeZoneIndication: 718, shproto.UDRFlags: 719,
			shproto.CallReferenceInfo: 720, shproto.CallReferenceNumber: 721, shproto.ASNumber: 722,
		},
		0x00: {diameter.OCSupportedFeatures: 621, diameter.OCOLR: 623, diameter.DRMP: 301, diameter.Load: 650},
	} {
		for def, code := range codes {
			if a := def.Example(); a.Code != code || a.Flags != flags || (a.VendorID == 10415) != (flags != 0) {
				t.Errorf("%s = %v, want code %d and flags %#x", def.Name, a, code, flags)
			}
		}
	}
}

func TestResultNames(t *testing.T) {
	t.Parallel()
	for result, want := range map[diameter.Result]string{
		{Code: 2001}:                "DIAMETER_SUCCESS",
		{Code: 5001}:                "DIAMETER_AVP_UNSUPPORTED",
		{Vendor: 10415, Code: 5001}: "DIAMETER_ERROR_USER_UNKNOWN",
		{Vendor: 10415, Code: 5105}: "DIAMETER_ERROR_TRANSPARENT_DATA_OUT_OF_SYNC",
		{Vendor: 10415, Code: 4101}: "DIAMETER_PRIOR_UPDATE_IN_PROGRESS",
		{Vendor: 13019, Code: 5001}: "UNKNOWN_RESULT",
	} {
		if got := shproto.ResultName(result); got != want {
			t.Errorf("name of %+v = %s, want %s", result, got, want)
		}
	}
}

func TestSupportedFeaturesBytes(t *testing.T) {
	t.Parallel()
	const members = "0000010a4000000c000028af" + "0000027580000010000028af00000001" + "0000027680000010000028af0000000f"
	for mandatory, want := range map[bool]string{
		false: "0000027480000038000028af" + members,
		true:  "00000274c0000038000028af" + members,
	} {
		got, err := shproto.AllFeatures.AVP(mandatory).Serialize()
		if err != nil || hex.EncodeToString(got) != want {
			t.Errorf("M %v: got %x and error %v, want %s", mandatory, got, err, want)
		}
	}
}

func TestSharedFeatures(t *testing.T) {
	t.Parallel()
	listTwo := func(flags uint8) *diam.AVP {
		a := shproto.SupportedFeatures.Group(
			diameter.VendorID.Uint32(10415), shproto.FeatureListID.Uint32(2), shproto.FeatureList.Uint32(2))
		a.Flags = flags
		return a
	}
	for name, c := range map[string]struct {
		avps    diameter.AVPs
		want    shproto.Features
		refused bool
	}{
		"none":                   {nil, 0, false},
		"known, demanded":        {diameter.AVPs{shproto.Features(0b1001).AVP(true)}, shproto.NotifEff | shproto.AdditionalMSISDN, false},
		"unknown, offered":       {diameter.AVPs{shproto.Features(0b10110).AVP(false)}, shproto.UpdateEff | shproto.UpdateEffEnhance, false},
		"unknown, demanded":      {diameter.AVPs{shproto.Features(0b10001).AVP(true)}, 0, true},
		"another list, offered":  {diameter.AVPs{listTwo(0x80), shproto.NotifEff.AVP(true)}, shproto.NotifEff, false},
		"another list, demanded": {diameter.AVPs{listTwo(0xc0)}, 0, true},
		"enhancement alone":      {diameter.AVPs{shproto.UpdateEffEnhance.AVP(false)}, 0, false},
	} {
		got, err := shproto.SharedFeatures(c.avps)
		failure, _ := errors.AsType[*diameter.Error](err)
		refused := failure != nil && failure.Result == diameter.Result{Vendor: 10415, Code: 5011}
		if got != c.want || refused != c.refused {
			t.Errorf("%s: got %#b and error %v", name, got, err)
		}
	}
}
