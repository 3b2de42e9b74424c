package application

import (
	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"pghss/server/diameter"
	"pghss/server/identity"
)

// Vendors.
const (
	Vendor3GPP = 10415
	VendorETSI = 13019 // advertised too (TS 29.229 clause 5.6)
)

// Whether an AVP is sent with the M bit.
const (
	MBit   = true
	NoMBit = false
)

// The AVPs of TS 29.229 table 6.3.1 that other applications use too.
var (
	PublicIdentity           = Define("Public-Identity", 601, MBit, datatype.UTF8StringType)
	ServerName               = Define("Server-Name", 602, MBit, datatype.UTF8StringType)
	FeatureListID            = Define("Feature-List-ID", 629, NoMBit, datatype.Unsigned32Type)
	FeatureList              = Define("Feature-List", 630, NoMBit, datatype.Unsigned32Type)
	WildcardedPublicIdentity = Define("Wildcarded-Public-Identity", 634, NoMBit, datatype.UTF8StringType)
	SessionPriority          = Enumerated("Session-Priority", 650, NoMBit, 0, 1, 2, 3, 4)

	SupportedFeatures = Grouped("Supported-Features", 628, NoMBit,
		diameter.Required(diameter.VendorID), diameter.Required(FeatureListID), diameter.Required(FeatureList))
	SupportedApplications = Grouped("Supported-Applications", 631, NoMBit,
		diameter.Any(diameter.AuthApplicationID), diameter.Any(diameter.AcctApplicationID),
		diameter.Any(diameter.VendorSpecificApplicationID))
)

// Define returns an AVP of 3GPP's.
func Define(name string, code uint32, mandatory bool, format datatype.TypeID) *diameter.Def {
	return &diameter.Def{Name: name, Code: code, Vendor: Vendor3GPP, Type: format, Mandatory: mandatory}
}

// Enumerated is Define for an AVP that has these values.
func Enumerated(name string, code uint32, mandatory bool, values ...uint32) *diameter.Def {
	def := Define(name, code, mandatory, datatype.EnumeratedType)
	def.Enum = values
	return def
}

// Grouped is Define for an AVP that has these members.
func Grouped(name string, code uint32, mandatory bool, members ...diameter.Rule) *diameter.Def {
	def := Define(name, code, mandatory, datatype.GroupedType)
	def.Grammar = members
	return def
}

// ReadWildcard returns the canonical form of the wildcard in an AVP.
func ReadWildcard(a *diam.AVP) (string, error) {
	wildcard, err := identity.ParseWildcard(diameter.StringOf(a))
	if err != nil {
		return "", diameter.Invalid(a, "not a wildcarded identity: %v", err)
	}
	return wildcard.Canonical, nil
}
