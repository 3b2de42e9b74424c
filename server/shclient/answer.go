package shclient

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// Content is what an answer or a notification says about a user.
type Content struct {
	User     User
	UserData []byte // the Sh-Data XML as it came, or nil
}

// Document parses the parts of UserData that shdata.Parse reads. It is empty when there is no User-Data.
func (c Content) Document() (*shdata.Document, error) {
	if len(c.UserData) == 0 {
		return new(shdata.Document), nil
	}
	doc, err := shdata.Parse(c.UserData, shdata.MaxDepth)
	if err != nil {
		return nil, fmt.Errorf("the HSS sent Sh-Data that can't be read: %w", err)
	}
	return doc, nil
}

// Answer is a UDA, PUA or SNA.
type Answer struct {
	Content
	Request Request
	Result  diameter.Result
	Expiry  time.Time // of a subscription; zero when it has no limit
	AVPs    diameter.AVPs

	from     *Client
	offered  shproto.Features // by the request
	features shproto.Features // of the HSS
}

func newAnswer(request Request, offered shproto.Features, m *diameter.Message) *Answer {
	// This fails only on an M bit that no answer may have, and then nothing is known of the HSS's features.
	features, _ := shproto.SharedFeatures(m.AVPs)
	expiry, _ := m.Time(shproto.ExpiryTime)
	return &Answer{
		Content:  Content{User: request.User.withWildcards(m.AVPs), UserData: m.Bytes(shproto.UserData)},
		Request:  request,
		Result:   m.Result(),
		Expiry:   expiry,
		AVPs:     m.AVPs,
		offered:  offered,
		features: features,
	}
}

// Refusal is the error for an answer whose result is not a success.
type Refusal struct{ *Answer }

func (r *Refusal) Error() string { return resultText(r.Result, r.AVPs.String(diameter.ErrorMessage)) }

func resultText(result diameter.Result, errorMessage string) string {
	text := fmt.Sprintf("%d %s", result.Code, shproto.ResultName(result))
	if result == (diameter.Result{}) {
		text = "the answer has neither Result-Code nor Experimental-Result"
	}
	if errorMessage != "" {
		text += ": " + errorMessage
	}
	return text
}

// featureRefusals are the results with which HSSs turn down a request that was built with a feature they lack.
var featureRefusals = []diameter.Result{
	shproto.FeatureUnsupported, shproto.UserDataNotRecognized, diameter.AVPUnsupported,
	diameter.AVPOccursTooManyTimes, diameter.InvalidAVPValue, diameter.UnableToComply,
}

// advice says what the result means for the user of the client, or is empty.
func (a *Answer) advice() string {
	const apart = "send one request for each"
	unoffered, lacking := a.Request.Needs&^a.offered, a.Request.Needs&^a.features
	switch {
	case a.Result.IsSuccess() && lacking|unoffered != 0:
		return fmt.Sprintf("%s is not in use, so the HSS may have handled only part of the request; %s kind of data",
			featureNames.format(uint32(lacking|unoffered)), apart)
	case slices.Contains(featureRefusals, a.Result) && unoffered != 0:
		return fmt.Sprintf("several kinds of data in one request need %s, which --features leaves out; add it, or %s",
			featureNames.format(uint32(unoffered)), apart)
	case slices.Contains(featureRefusals, a.Result) && lacking != 0:
		return fmt.Sprintf("this HSS does not support %s, which several kinds of data in one request need; %s",
			featureNames.format(uint32(lacking)), apart)
	case a.Result == shproto.UserUnknown && a.User.ExternalIdentifier != "":
		return fmt.Sprintf("%s was sent as an external identifier; a SIP URI is written sip:%[1]s", a.User)
	case a.Result == shproto.SubsDataAbsent:
		return "only repository data that exists can have a subscription; `pghss sh update` creates it"
	case a.Result == diameter.RealmNotServed || a.Result == diameter.UnableToDeliver:
		return "check --destination-realm and --destination-host"
	case a.Result == diameter.RedirectIndication:
		return "Redirect-Host: " + strings.Join(a.redirectHosts(), " ")
	}
	return ""
}
