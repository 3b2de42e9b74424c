package operations

import (
	"context"
	"fmt"
	"slices"

	"pghss/db/store"
	"pghss/server/provision"
	"pghss/server/shdata"
)

const tooManyDocuments = "an identity may have at most %d service indications (--max-service-indications)"

// checkDocument holds repository data to the limits of Sh, so that an AS can write back what it reads.
func (s *Service) checkDocument(field string, d *provision.RepositoryData) error {
	data := shdata.ServiceData{XML: d.ServiceData.Value, Namespaces: d.Namespaces.Value}
	size := len(data.XML)
	for prefix, uri := range data.Namespaces {
		size += len(prefix) + len(uri)
	}
	if size > s.limits.MaxServiceData {
		return failField(TooLarge, field, "has %d bytes, and the limit is %d (--max-service-data)", size, s.limits.MaxServiceData)
	}
	if err := shdata.CheckServiceData(data, s.limits.MaxXMLDepth); err != nil {
		return failField(Invalid, field, "%v", err)
	}
	return nil
}

func (s *Service) checkRoom(ctx context.Context, t *session, d place) error {
	count, err := t.RepositoryDataCount(ctx, store.RepositoryDataCountParams{SubscriberID: d.key.SubscriberID, DataOwner: d.key.DataOwner})
	if err == nil && int(count) >= s.limits.MaxServiceIndications {
		return failf(TooLarge, tooManyDocuments, s.limits.MaxServiceIndications)
	}
	return err
}

// admitDocuments applies the limits to a whole subscriber. What was stored already passes, since an import or SQL may
// have gone beyond them.
func (s *Service) admitDocuments(given *provision.Object, before, after *provision.Subscriber) error {
	var stored []provision.RepositoryData
	most := s.limits.MaxServiceIndications
	for _, p := range before.PublicIdentities.Value {
		stored, most = append(stored, p.RepositoryData.Value...), max(most, len(p.RepositoryData.Value))
	}
	for i, p := range given.Subscriber.PublicIdentities.Value {
		for j, d := range p.RepositoryData.Value {
			if slices.ContainsFunc(stored, func(old provision.RepositoryData) bool { return sameContent(&d, &old) }) {
				continue
			}
			if err := s.checkDocument(fmt.Sprintf("public_identities[%d].repository_data[%d].service_data", i, j), &d); err != nil {
				return err
			}
		}
	}
	for _, p := range after.PublicIdentities.Value {
		if len(p.RepositoryData.Value) > most {
			i := slices.IndexFunc(given.Subscriber.PublicIdentities.Value, func(g provision.PublicIdentity) bool { return g.Identity == p.Identity })
			return failField(TooLarge, fmt.Sprintf("public_identities[%d].repository_data", i), tooManyDocuments, s.limits.MaxServiceIndications)
		}
	}
	return nil
}
