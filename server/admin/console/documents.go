package console

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"

	"pghss/server/admin/operations"
	"pghss/server/provision"
)

// documentPlace is what the pages of one instance of repository data share.
type documentPlace struct {
	operations.DocumentKey
	Subscriber string
	// Stored has no Tag if the data doesn't exist.
	Stored operations.Tagged[provision.RepositoryData]
}

// documentKey keeps spaces around the service indication: over Sh they make it another one.
func (v *visit) documentKey() operations.DocumentKey {
	return operations.DocumentKey{Identity: v.field("identity"), ServiceIndication: v.r.Form.Get("service_indication")}
}

func (v *visit) findDocument() (place documentPlace, err error) {
	place.DocumentKey = v.documentKey()
	if place.Subscriber, err = v.service.Owner(v.ctx, place.Identity); err != nil {
		return place, err
	}
	place.Stored, err = v.service.Document(v.ctx, place.DocumentKey)
	return place, unlessMissing(err)
}

func (v *visit) toDocument(key operations.DocumentKey, done string) error {
	return v.redirect("/document", "identity", key.Identity, "service_indication", key.ServiceIndication, "done", done)
}

// id reads the number of a row, or 0 if none is given.
func (v *visit) id(name string) (int64, error) {
	id, err := strconv.ParseInt(cmp.Or(v.field(name), "0"), 10, 64)
	if err != nil || id < 0 {
		return 0, invalid(errors.New(name + " must be a number"))
	}
	return id, nil
}

type documentPage struct {
	documentPlace
	History list[operations.DocumentVersion]
	// After names the page of the history.
	After string
	// From is the zero value if To is the oldest version.
	From, To operations.DocumentVersion
	Changes  *difference
	// Reformatted says that the versions differ, but not once they are formatted.
	Reformatted bool
}

// document compares the versions ?from= and ?to=: by default the newest with the one before it.
func (v *visit) document() (err error) {
	page := documentPage{After: v.field("after")}
	if page.documentPlace, err = v.findDocument(); err != nil {
		return err
	}
	page.History, err = paged(v, "after", func(p operations.Paging) (operations.Page[operations.DocumentVersion], error) {
		return v.service.DocumentHistory(v.ctx, page.DocumentKey, p)
	})
	if err != nil {
		return err
	}
	if len(page.History.Items) == 0 {
		return refusal{http.StatusNotFound, "there is no such repository data, and no history of it"}
	}
	to, badTo := v.id("to")
	from, badFrom := v.id("from")
	if err := cmp.Or(badTo, badFrom); err != nil {
		return err
	}
	if page.To, page.From, err = v.service.DocumentVersion(v.ctx, page.DocumentKey, cmp.Or(to, page.History.Items[0].ID)); err != nil {
		return err
	}
	if from != 0 {
		if page.From, _, err = v.service.DocumentVersion(v.ctx, page.DocumentKey, from); err != nil {
			return err
		}
	}
	before, after := *cmp.Or(page.From.ServiceData, new("")), *cmp.Or(page.To.ServiceData, new(""))
	page.Changes = compare(indent(before), indent(after))
	page.Reformatted = len(page.Changes.Hunks) == 0 && before != after
	return v.show("document", page, nil)
}

func (v *visit) restoreDocument() error {
	key := v.documentKey()
	id, err := v.id("id")
	if err != nil {
		return err
	}
	if _, err = v.service.RestoreDocument(v.ctx, v.change(v.field("version")), key, id); hasKind(err, operations.Stale) {
		return refusal{http.StatusConflict, "the data has changed since you saw its history, so nothing was restored"}
	} else if err != nil {
		return err
	}
	return v.toDocument(key, "restored")
}

type documentForm struct {
	documentPlace
	editor
}

func (v *visit) documentForm() error {
	place, err := v.findDocument()
	if err != nil {
		return err
	}
	return v.show("document-form", documentForm{place, editor{Text: place.Stored.Value.ServiceData.Value, Version: place.Stored.Tag}}, nil)
}

func (v *visit) saveDocument() error {
	form := documentForm{editor: editor{Text: v.r.Form.Get("text"), Version: v.field("version")}}
	err := v.putDocument(&form)
	if err == nil {
		return v.toDocument(form.DocumentKey, "saved")
	}
	if hasKind(err, operations.Stale) {
		// Read again: the other writer may have come after putDocument's own read.
		if form.documentPlace, err = v.findDocument(); err == nil {
			form.Version, form.Conflict, err = form.Stored.Tag, compare(form.Stored.Value.ServiceData.Value, form.Text), errConflict
		}
	}
	return v.show("document-form", form, err)
}

func (v *visit) putDocument(form *documentForm) (err error) {
	if form.documentPlace, err = v.findDocument(); err != nil {
		return err
	}
	stored := form.Stored.Value
	text, err := restoreLineEnds(stored.ServiceData.Value, form.Text)
	if err != nil {
		return err
	}
	body, err := json.Marshal(provision.RepositoryData{
		ServiceIndication: form.ServiceIndication, ServiceData: provision.Some(text), Namespaces: stored.Namespaces,
	})
	if err != nil {
		return err
	}
	_, err = v.service.PutDocument(v.ctx, v.change(form.Version), form.DocumentKey, body)
	return err
}
