package console

import (
	"cmp"

	"pghss/server/admin/operations"
)

// editor is a text that is being edited.
type editor struct {
	Text string
	// Version is the tag of what the text replaces.
	Version  string
	Conflict *difference
}

type yamlPage struct {
	editor
	Stored string
}

const newSubscriber = `subscribers:
  - name: carol
    private_identities:
      - identity: carol@ims.example.org
        imsi: "001010000000077"
        msisdn: "15550100077"
    public_identities:
      - identity: sip:carol@ims.example.org
`

func (v *visit) subscriberYAML() error {
	page := yamlPage{editor{Text: newSubscriber}, v.field("name")}
	if page.Stored != "" {
		stored, err := v.service.SubscriberYAML(v.ctx, page.Stored)
		if err != nil {
			return err
		}
		page.Text, page.Version = stored.Value, stored.Tag
	}
	return v.show("subscriber-yaml", page, nil)
}

func (v *visit) saveSubscriberYAML() error {
	page := yamlPage{editor{Text: toLF(v.r.Form.Get("text")), Version: v.field("version")}, v.field("name")}
	saved, err := v.service.PutSubscriberYAML(v.ctx, v.change(page.Version), page.Stored, page.Text)
	switch {
	case err == nil:
		return v.redirect("/subscriber", "name", saved.Value.Name, "done", "saved")
	case hasKind(err, operations.Stale) && page.Stored == "":
		err = errNameTaken
	case hasKind(err, operations.Stale):
		stored, failure := v.service.SubscriberYAML(v.ctx, page.Stored)
		if failure = unlessMissing(failure); failure == nil {
			page.Version, page.Conflict = stored.Tag, compare(stored.Value, page.Text)
		}
		err = cmp.Or[error](failure, errConflict)
	}
	return v.show("subscriber-yaml", page, err)
}

func unlessMissing(err error) error {
	if hasKind(err, operations.NotFound) {
		return nil
	}
	return err
}
