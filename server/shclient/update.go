package shclient

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// Update builds a PUR that writes all that doc holds.
func (as AS) Update(user User, doc *shdata.Document) Request {
	return as.pur(user, updatedReferences(doc), len(doc.RepositoryData), doc.Marshal())
}

// UpdateVerbatim builds a PUR whose User-Data is userData as it is. Without references, it takes them from the
// document. With them, userData need not even be XML.
func (as AS) UpdateVerbatim(user User, userData []byte, references []shdata.Reference) (Request, error) {
	doc, err := shdata.Parse(userData, shdata.MaxDepth)
	switch {
	case err != nil && len(references) == 0:
		return Request{}, fmt.Errorf("%w; to send it all the same, add --reference", err)
	case err != nil:
		doc = new(shdata.Document)
	case len(references) == 0:
		if references = updatedReferences(doc); len(references) == 0 {
			return Request{}, errors.New("it holds no data that an AS can update; to send it all the same, add --reference")
		}
	}
	return as.pur(user, distinct(references), len(doc.RepositoryData), userData), nil
}

func (as AS) pur(user User, references []shdata.Reference, instances int, userData []byte) Request {
	var needs shproto.Features // TS 29.329 table 7.1.1
	if len(references) > 1 {
		needs = shproto.UpdateEff | shproto.UpdateEffEnhance
	} else if instances > 1 {
		needs = shproto.UpdateEff
	}
	avps := appendNumbers(diameter.AVPs{}, shproto.DataReference, references...)
	return as.request(shproto.CommandProfileUpdate, user, needs, append(avps, shproto.UserData.Bytes(userData)))
}

func updatedReferences(doc *shdata.Document) []shdata.Reference {
	var references []shdata.Reference
	add := func(present bool, reference shdata.Reference) {
		if present {
			references = append(references, reference)
		}
	}
	add(len(doc.RepositoryData) > 0, shdata.RefRepositoryData)
	add(doc.PSIActive != nil, shdata.RefPSIActivation)
	add(len(doc.DSAI) > 0, shdata.RefDSAI)
	add(doc.SMSRegistrationInfo != nil, shdata.RefSMSRegistrationInfo)
	add(doc.STNSR != nil, shdata.RefSTNSR)
	return references
}

// FillSequenceNumbers sets each instance's number to the one that the HSS expects next: 0 where it has no such data.
// It pulls them one by one, since an HSS may have Update-Eff and not Notif-Eff.
func (c *Client) FillSequenceNumbers(ctx context.Context, user User, instances []shdata.RepositoryData) error {
	for i := range instances {
		instance := &instances[i]
		stored, err := c.stored(ctx, user, instance.ServiceIndication)
		switch {
		case err != nil:
			return fmt.Errorf("pulling the sequence number of %s (--sequence-number skips this): %w",
				instance.ServiceIndication, err)
		case stored != nil:
			instance.SequenceNumber = shdata.NextSequenceNumber(stored.SequenceNumber)
		case instance.ServiceData == nil:
			return fmt.Errorf("%s has no repository data %q to delete", user, instance.ServiceIndication)
		default:
			instance.SequenceNumber = 0
		}
	}
	return nil
}

func (c *Client) stored(ctx context.Context, user User, serviceIndication string) (*shdata.RepositoryData, error) {
	answer, err := c.Do(ctx, c.config.AS.Pull(Pull{Query: Query{User: user, ServiceIndications: []string{serviceIndication}}}))
	if err != nil {
		return nil, err
	}
	return answer.Stored(serviceIndication)
}

// Stored returns the repository data that a has for a service indication, or nil if the HSS has none. An HSS says so
// by leaving out either User-Data or ServiceData (TS 29.328 6.1.1.1 step 5).
func (a *Answer) Stored(serviceIndication string) (*shdata.RepositoryData, error) {
	doc, err := a.Document()
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(doc.RepositoryData, func(r shdata.RepositoryData) bool {
		return r.ServiceIndication == serviceIndication && r.ServiceData != nil
	})
	if i < 0 {
		return nil, nil
	}
	return &doc.RepositoryData[i], nil
}
