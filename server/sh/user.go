package sh

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"pghss/db/store"
	"pghss/server/shdata"
)

type (
	publicRow  = store.PublicIdentityReadRow
	privateRow = store.PrivateIdentityReadRow
)

// user is the one that a query names.
type user struct {
	kind         userKinds // zero if there is no such user
	identity     string    // as stored
	subscriberID int64

	publicID  int64  // for a public identity
	dataOwner string // for a public identity
	deviceID  int64  // for an external identifier

	// repository holds those of the requested instances that exist.
	repository []instance
	// subscriberData holds the parts that the query reads. Queries of one batch share it.
	*subscriberData
}

func (u *user) found() bool { return u.kind != 0 }

// instance is a row of repository_data.
type instance struct {
	id                int64
	serviceIndication string
	sequenceNumber    int
	data              shdata.ServiceData
	// lockedAt is where the row is, if this transaction holds it for an update.
	lockedAt pgtype.TID
}

func (u *user) instance(serviceIndication string) *instance {
	for i := range u.repository {
		if u.repository[i].serviceIndication == serviceIndication {
			return &u.repository[i]
		}
	}
	return nil
}

// public returns the user's own row of public_identities, or an empty one for a user who is named otherwise.
func (u *user) public() *publicRow {
	for _, p := range u.publics {
		if p.ID == u.publicID {
			return p
		}
	}
	return &publicRow{}
}

// allDevices returns the private identities that the user's identity is associated with.
func (u *user) allDevices() []*privateRow {
	var devices []*privateRow
	for _, d := range u.privates {
		if u.hasDevice(d) {
			devices = append(devices, d)
		}
	}
	return devices
}

func (u *user) hasDevice(d *privateRow) bool {
	switch u.kind {
	case msisdn:
		return value(d.MSISDN) == u.identity || value(d.AdditionalMSISDN) == u.identity
	case external:
		return d.ID == u.deviceID
	}
	return slices.ContainsFunc(u.pairs, func(p *store.IdentityPair) bool {
		return p.PublicIdentityID == u.publicID && p.PrivateIdentityID == d.ID
	})
}

// devices is allDevices, narrowed by User-Name, which is an IMPI or an IMSI (7.6.19).
func (q *query) devices() []*privateRow {
	return slices.DeleteFunc(q.user.allDevices(), func(d *privateRow) bool {
		return q.privateIdentity != "" && q.privateIdentity != d.Identity && q.privateIdentity != value(d.IMSI)
	})
}

// device returns the whole row of the one private identity that q is about, which needs deviceDataPart. If there is
// none, or several, it returns an empty row.
func (q *query) device() *store.PrivateIdentity {
	if devices := q.devices(); len(devices) == 1 {
		for _, row := range q.user.deviceData {
			if row.ID == devices[0].ID {
				return row
			}
		}
	}
	return &store.PrivateIdentity{}
}
