package console

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"pghss/server/admin/operations"
	"pghss/server/identity"
	"pghss/server/provision"
)

// commonFields are those of the simple form, less the keys. They describe the first private identity.
type commonFields struct {
	Name, Private, IMSI, MSISDN, Public, Profile string
}

func commonFieldsOf(s *provision.Subscriber) commonFields {
	f := commonFields{Name: s.Name}
	if all := s.PrivateIdentities.Value; len(all) > 0 {
		f.Private, f.IMSI, f.MSISDN = all[0].Identity, all[0].IMSI.Value, all[0].MSISDN.Value
	}
	for i, p := range s.PublicIdentities.Value {
		if f.Public += p.Identity + "\n"; i == 0 {
			f.Profile = p.ServiceProfile.Value
		}
	}
	return f
}

// version covers only what the form shows, so that what the network writes meanwhile is no conflict.
func (f commonFields) version() string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q", f)))
}

// String is what a conflict compares.
func (f commonFields) String() string {
	return fmt.Sprintf("Private identity: %s\nIMSI: %s\nMSISDN: %s\nService profile: %s\n%s\n",
		f.Private, f.IMSI, f.MSISDN, f.Profile, strings.Join(lines(f.Public), "\n"))
}

type subscriberForm struct {
	commonFields
	// Stored is the name of the subscriber that is being edited, or empty for a new one.
	Stored, Version string
	// Fixed says that it has a private identity. Renaming that would drop its keys and state.
	Fixed    bool
	Profiles []provision.ServiceProfile
	Errors   map[string]string
	Conflict *difference
}

// edited returns the subscriber that the query names, or the zero value for a new one.
func (v *visit) edited() (operations.Tagged[provision.Subscriber], error) {
	if name := v.r.URL.Query().Get("name"); name != "" {
		return v.service.Subscribers().Get(v.ctx, name)
	}
	return operations.Tagged[provision.Subscriber]{}, nil
}

func (v *visit) subscriberForm() error {
	stored, err := v.edited()
	if err != nil {
		return err
	}
	f := commonFieldsOf(&stored.Value)
	return v.showSubscriberForm(subscriberForm{commonFields: f, Stored: f.Name, Version: f.version(), Fixed: f.Private != ""}, nil)
}

func (v *visit) showSubscriberForm(form subscriberForm, problem error) error {
	profiles, _ := v.service.ServiceProfiles().List(v.ctx, operations.Paging{}) // They are only suggestions.
	form.Profiles = profiles.Items
	return v.show("subscriber-form", form, problem)
}

func (v *visit) saveSubscriberForm() error {
	form := subscriberForm{
		commonFields: commonFields{v.field("name"), v.field("private"), v.field("imsi"), v.field("msisdn"), v.r.Form.Get("public"), v.field("profile")},
		Stored:       v.r.URL.Query().Get("name"), Version: v.field("version"), Errors: map[string]string{},
	}
	err := v.putSubscriber(&form)
	if err == nil {
		return v.redirect("/subscriber", "name", form.Name, "done", "saved")
	}
	for _, key := range []string{"k", "opc", "password"} {
		if v.r.Form.Get(key) != "" {
			form.Errors[key] = "enter it again: keys are never sent back"
		}
	}
	if failure, ok := errors.AsType[*operations.Error](err); ok {
		for _, fault := range slices.Backward(failure.Fields) {
			form.Errors[inputOf(fault.Field)] = fault.Message
		}
		if failure.Kind == operations.Stale && form.Stored == "" {
			form.Errors["name"], err = "belongs to another subscriber", errNameTaken
		}
	}
	return v.showSubscriberForm(form, err)
}

var (
	errNameTaken = refusal{http.StatusConflict, "a subscriber with this name exists already"}
	errConflict  = refusal{http.StatusConflict, "someone else changed this while you were editing, so nothing was saved"}
)

func (v *visit) putSubscriber(form *subscriberForm) error {
	stored, err := v.edited()
	if err != nil {
		return err
	}
	s := &stored.Value
	before := commonFieldsOf(s)
	if form.Fixed = before.Private != ""; form.Fixed {
		form.Private = before.Private
	}
	if form.Version != before.version() {
		form.Version, form.Conflict = before.version(), compare(before.String(), form.String())
		return errConflict
	}
	s.Name = form.Name
	form.setPrivate(s, provision.Auth{K: given(v.field("k")), OPc: given(v.field("opc")), Password: given(v.r.Form.Get("password"))})
	form.setPublic(s, form.Profile != before.Profile)
	body, err := json.Marshal(s)
	if err != nil {
		return err
	}
	_, err = v.service.Subscribers().Put(v.ctx, v.change(stored.Tag), form.Name, body)
	return err
}

// given leaves out a field that is empty.
func given(text string) provision.Optional[string] {
	if text == "" {
		return provision.Optional[string]{}
	}
	return provision.Some(text)
}

func (f commonFields) setPrivate(s *provision.Subscriber, keys provision.Auth) {
	hasKeys := keys != provision.Auth{}
	if len(s.PrivateIdentities.Value) == 0 {
		if f.Private+f.IMSI+f.MSISDN == "" && !hasKeys {
			return
		}
		s.PrivateIdentities = provision.Some([]provision.PrivateIdentity{{Identity: f.Private}})
	}
	p := &s.PrivateIdentities.Value[0]
	if p.IMSI, p.MSISDN = given(f.IMSI), given(f.MSISDN); hasKeys {
		p.Auth = provision.Some(keys)
	}
}

// setPublic keeps all else about an identity that stays, in any spelling. A new one joins the first one's implicit set.
func (f commonFields) setPublic(s *provision.Subscriber, newProfile bool) {
	before, after := s.PublicIdentities.Value, []provision.PublicIdentity{}
	set := provision.Some("main")
	if len(before) > 0 {
		set = before[0].ImplicitSet
	}
	for _, text := range lines(f.Public) {
		parsed, _ := identity.Parse(text) // Saving says what is wrong.
		p := provision.PublicIdentity{Identity: text, ImplicitSet: set, ServiceProfile: given(f.Profile)}
		if i := slices.IndexFunc(before, func(p provision.PublicIdentity) bool { return p.Identity == text || p.Identity == parsed.Canonical }); i >= 0 {
			if p = before[i]; newProfile {
				p.ServiceProfile = given(f.Profile)
			}
		}
		after = append(after, p)
	}
	s.PublicIdentities = provision.Some(after)
}

var (
	indexes = regexp.MustCompile(`\[\d+\]`)
	inputs  = map[string]string{
		"private_identities":                "private",
		"private_identities.identity":       "private",
		"private_identities.imsi":           "imsi",
		"private_identities.msisdn":         "msisdn",
		"private_identities.auth.k":         "k",
		"private_identities.auth.opc":       "opc",
		"private_identities.auth.password":  "password",
		"public_identities":                 "public",
		"public_identities.identity":        "public",
		"public_identities.service_profile": "profile",
		"name":                              "name",
	}
)

// inputOf names the input for a field of the provisioning format, if the form has one.
func inputOf(field string) string { return inputs[indexes.ReplaceAllString(field, "")] }

// Input is what the template of that name needs.
func (f subscriberForm) Input(name, label, value, hint string) map[string]string {
	return map[string]string{"Name": name, "Label": label, "Value": value, "Hint": hint, "Error": f.Errors[name]}
}
