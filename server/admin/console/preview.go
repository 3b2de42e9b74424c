package console

import (
	"errors"
	"fmt"
	"net/url"
	"slices"

	"pghss/server/admin/operations"
	"pghss/server/provision"
	"pghss/server/sh"
	"pghss/server/shclient"
	"pghss/server/shdata"
)

type previewPage struct {
	Form    url.Values
	Servers []provision.Peer
	Answer  *operations.UserDataAnswer
	// ResultName and XML are those of the Answer.
	ResultName, XML string
}

// choices is a group of check boxes.
type choices struct {
	Name        string
	All, Ticked []string
}

var previewChoices = map[string][]string{
	"reference":    namesOf(slices.DeleteFunc(shdata.References(), func(r shdata.Reference) bool { return !sh.Allows(r, sh.Pull) })),
	"identity_set": namesOf(shdata.IdentitySets()),
	"feature":      {"Notif-Eff", "Update-Eff", "Update-Eff-Enhance", "Additional-MSISDN"},
	"node":         {"MME", "SGSN", "TWAN", "AMF"},
	"flag":         {"EPS-location", "RAT-type"},
	"option":       {currentLocation, servingNodeOnly},
}

const currentLocation, servingNodeOnly = "Current-Location", "Serving-Node-Indication"

func namesOf[T fmt.Stringer](values []T) (names []string) {
	for _, value := range values {
		names = append(names, value.String())
	}
	return names
}

// Choices returns the check boxes with this name.
func (p previewPage) Choices(name string) choices {
	return choices{name, previewChoices[name], p.Form[name]}
}

// preview is a GET, since it changes nothing: its address can be passed on, and a read-only token may use it.
func (v *visit) preview() error {
	page := previewPage{Form: v.r.Form}
	peers, _ := v.service.Peers().List(v.ctx, operations.Paging{}) // They are only suggestions.
	page.Servers = slices.DeleteFunc(peers.Items, func(p provision.Peer) bool { return p.Role != "application_server" })
	if !page.Form.Has("ask") {
		page.Form["feature"] = previewChoices["feature"]
		return v.show("preview", page, nil)
	}
	as, pull, err := v.readPull()
	if err != nil {
		return v.show("preview", page, invalid(err))
	}
	answer, err := v.service.PreviewPull(v.ctx, as, pull)
	if err == nil {
		page.Answer, page.ResultName, page.XML = &answer, shclient.ResultName(answer.Result), string(answer.UserData)
	}
	return v.show("preview", page, err)
}

func (v *visit) readPull() (as shclient.AS, pull shclient.Pull, err error) {
	var faults [6]error
	form := v.r.Form
	as.Host = v.field("origin_host")
	as.Features, faults[0] = shclient.ParseFeatures(form["feature"])
	pull.User, faults[1] = shclient.ParseUser(v.field("user"))
	pull.References, faults[2] = parseAll(form["reference"], shdata.ParseReference)
	pull.IdentitySets, faults[3] = parseAll(form["identity_set"], shdata.ParseIdentitySet)
	pull.Flags, faults[4] = shclient.ParseUDRFlags(form["flag"])
	if form.Has("node") {
		pull.Nodes = new(uint32)
		*pull.Nodes, faults[5] = shclient.ParseNodes(form["node"])
	}
	pull.User.UserName, pull.ServerName = v.field("user_name"), v.field("server_name")
	pull.ServiceIndications, pull.DSAITags = lines(form.Get("service_indications")), lines(form.Get("dsai_tags"))
	pull.CurrentLocation, pull.ServingNodeOnly = slices.Contains(form["option"], currentLocation), slices.Contains(form["option"], servingNodeOnly)
	pull.Domain, pull.LocalTimeZone = domains[v.field("domain")], timeZoneRequests[v.field("time_zone")]
	return as, pull, errors.Join(faults[:]...)
}

// Any other choice leaves the AVP to its default.
var (
	domains          = map[string]*uint32{"cs": new(uint32(shclient.CSDomain)), "ps": new(uint32(shclient.PSDomain))}
	timeZoneRequests = map[string]*uint32{
		"only": new(uint32(shclient.OnlyTimeZone)), "also": new(uint32(shclient.TimeZoneWithLocation)),
	}
)

func parseAll[T any](names []string, parse func(string) (T, error)) ([]T, error) {
	values := make([]T, len(names))
	for i, name := range names {
		var err error
		if values[i], err = parse(name); err != nil {
			return nil, err
		}
	}
	return values, nil
}
