package application

import (
	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"pghss/server/diameter"
)

// Features is a set of bits from an application's feature list 1 (TS 29.229 clause 7.2).
type Features uint32

const featureListID = 1

// Has reports whether f includes all of wanted.
func (f Features) Has(wanted Features) bool { return f&wanted == wanted }

// AVP builds the Supported-Features AVP. mandatory sets the M bit, which is for
// a request that was built using the features (TS 29.229 clause 7.2.1).
func (f Features) AVP(mandatory bool) *diam.AVP {
	a := SupportedFeatures.Group(
		diameter.VendorID.Uint32(Vendor3GPP), FeatureListID.Uint32(featureListID), FeatureList.Uint32(uint32(f)))
	if mandatory {
		a.Flags |= avp.Mbit
	}
	return a
}

// SharedWith returns those of f that a message lists. It
// fails with FeatureUnsupported if the message demands any other, by the M bit
// (TS 29.229 clause 7.2.1).
func (f Features) SharedWith(message diameter.AVPs) (Features, error) {
	var shared Features
	for _, a := range message {
		if !SupportedFeatures.Is(a) {
			continue
		}
		members := diameter.GroupOf(a)
		vendor, _ := members.Uint32(diameter.VendorID)
		list, _ := members.Uint32(FeatureListID)
		bits, _ := members.Uint32(FeatureList)

		var known Features
		if vendor == Vendor3GPP && list == featureListID {
			known = f
		}
		if unknown := Features(bits) &^ known; unknown != 0 && a.Flags&avp.Mbit != 0 {
			return 0, diameter.Errorf(FeatureUnsupported,
				"the features %#x of list %d, vendor %d, are not supported; leave them out or clear the M bit",
				unknown, list, vendor)
		}
		shared |= Features(bits) & known
	}
	return shared, nil
}
