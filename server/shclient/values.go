package shclient

import (
	"pghss/server/diameter"
	"pghss/server/shproto"
)

// What a user of the client needs of the dictionary.
const (
	// The values of Pull.Domain.
	CSDomain = shproto.CSDomain
	PSDomain = shproto.PSDomain
	// The values of Pull.LocalTimeZone.
	OnlyTimeZone         = shproto.OnlyLocalTimeZoneRequested
	TimeZoneWithLocation = shproto.LocalTimeZoneWithLocationInfoRequested

	// AllFeatures is a value of AS.Features.
	AllFeatures = shproto.AllFeatures
)

// OutOfSync is the result of an update with the wrong sequence number.
var OutOfSync = shproto.TransparentDataOutOfSync

// ResultName returns the name of an answer's result.
func ResultName(result diameter.Result) string { return shproto.ResultName(result) }
