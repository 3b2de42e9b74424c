package shproto

import (
	"pghss/server/diameter"
	"pghss/server/internal/application"
)

// Features is a set of bits from feature list 1.
type Features = application.Features

// The features of TS 29.329 table 7.1.1.
const (
	NotifEff Features = 1 << iota
	UpdateEff
	UpdateEffEnhance
	AdditionalMSISDN

	AllFeatures = NotifEff | UpdateEff | UpdateEffEnhance | AdditionalMSISDN
)

// SharedFeatures is SharedWith for the features of Sh.
func SharedFeatures(message diameter.AVPs) (Features, error) {
	shared, err := AllFeatures.SharedWith(message)
	if !shared.Has(UpdateEff) { // table 7.1.1: the enhancement depends on it
		shared &^= UpdateEffEnhance
	}
	return shared, err
}
