package operations

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"pghss/db/store"
)

// SCSCFRegistration is a profile that an S-CSCF holds.
type SCSCFRegistration = store.AdminSCSCFRegistrationsRow

// CxState is what a subscriber's provisioning object does not say of Cx.
type CxState struct {
	Registrations []SCSCFRegistration
	// Schemes are those for which each private identity has the secrets.
	Schemes map[string][]string
}

// CxState returns that of the subscriber with this name.
func (s *Service) CxState(ctx context.Context, name string) (CxState, error) {
	return read(ctx, s, func(t *session) (state CxState, err error) {
		id, err := Filter{Subscriber: name}.subscriberID(ctx, t)
		if err != nil {
			return state, err
		}
		if state.Registrations, err = t.AdminSCSCFRegistrations(ctx, id); err != nil {
			return state, err
		}
		rows, err := t.AdminAuthenticationSchemes(ctx, id)
		state.Schemes = map[string][]string{}
		for _, row := range rows {
			if row.Aka {
				state.Schemes[row.Identity] = []string{"IMS-AKA"}
			}
			if row.Digest {
				state.Schemes[row.Identity] = append(state.Schemes[row.Identity], "SIP Digest")
			}
		}
		return state, err
	})
}

// Deregistration has the arguments of the SQL function deregister. Only Subscriber is required.
type Deregistration struct{ Subscriber, Identity, Reason, Message string }

// Deregistered is the outcome of a Deregistration.
type Deregistered struct {
	Changed int32 `json:"changed" doc:"How many pairs of a public and a private identity changed state."`
}

// Deregister ends registrations, and has their S-CSCF told (TS 29.228 6.1.3).
func (s *Service) Deregister(ctx context.Context, actor string, d Deregistration) (Deregistered, error) {
	return write(ctx, s, actor, func(t *session) (Deregistered, error) {
		identity, err := t.storedIdentity(ctx, d.Identity)
		if err != nil {
			return Deregistered{}, err
		}
		changed, err := t.AdminDeregister(ctx, store.AdminDeregisterParams{
			Name: strings.TrimSpace(d.Subscriber), Identity: identity, Reason: cmp.Or(d.Reason, "permanent_termination"), Message: d.Message,
		})
		if failure, ok := errors.AsType[*pgconn.PgError](err); ok && failure.Code == "P0002" { // no_data_found
			err = failf(NotFound, "%s", failure.Message)
		}
		return Deregistered{changed}, err
	})
}

// storedIdentity turns any spelling of a public identity, a private identity or an IMSI into the stored identity.
func (t *session) storedIdentity(ctx context.Context, text string) (string, error) {
	if text == "" {
		return "", nil
	}
	if public, err := t.lookUpPublic(ctx, text); !errors.Is(err, pgx.ErrNoRows) {
		return public.Identity, err
	}
	private, err := t.lookUpPrivate(ctx, text)
	return private.Identity, orNotFound(err, "identity", text)
}
