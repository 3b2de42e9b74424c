package plan

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
)

type permission = store.ProvisionPeerPermissionsRow

func (a *Applier) applyPeer(ctx context.Context, p *document.Peer) error {
	addresses := make([]netip.Prefix, len(p.Addresses.Value))
	for i, network := range p.Addresses.Value {
		addresses[i] = netip.MustParsePrefix(network)
	}
	wanted := map[permission]bool{}
	for _, list := range check.PermissionLists(p.Permissions.Value) {
		for _, name := range list.Names {
			references, err := check.PermittedReferences(name, list.Operation)
			if err != nil {
				return err
			}
			for _, reference := range references {
				wanted[permission{Operation: string(list.Operation), DataReference: int32(reference)}] = true
			}
		}
	}

	old, err := a.q.ProvisionPeerGet(ctx, p.OriginHost)
	existed := !errors.Is(err, pgx.ErrNoRows)
	if existed && err != nil {
		return err
	}
	permissions, err := a.q.ProvisionPeerPermissions(ctx, p.OriginHost)
	if err != nil {
		return err
	}
	stored := map[permission]bool{}
	for _, row := range permissions {
		stored[row] = true
	}
	var changed []string
	for key, same := range map[string]bool{
		"role": old.Role == p.Role, "server_name": reflect.DeepEqual(old.ServerName, document.Pointer(p.ServerName)),
		"addresses": slices.Equal(old.Addresses, addresses), "permissions": maps.Equal(stored, wanted),
	} {
		if !same {
			changed = append(changed, key)
		}
	}
	a.summary.Peers.count(existed, changed != nil)
	if changed == nil {
		return nil
	}
	if a.dry != nil {
		slices.Sort(changed)
		a.dry.report(Change{Kind: "peer", Key: p.OriginHost, Created: !existed, Fields: changed})
		return nil
	}

	id, err := a.q.ProvisionPeerPut(ctx, store.ProvisionPeerPutParams{
		OriginHost: p.OriginHost, Role: p.Role, ServerName: document.Pointer(p.ServerName), Addresses: addresses,
	})
	if err != nil {
		return err
	}
	set := store.ProvisionPeerSetPermissionsParams{PeerID: id}
	for row := range wanted {
		set.Operations, set.DataReferences = append(set.Operations, row.Operation), append(set.DataReferences, row.DataReference)
	}
	return a.q.ProvisionPeerSetPermissions(ctx, set)
}
