package provision

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
)

type permission = store.ProvisionPeerPermissionsRow

func (a *Applier) applyPeer(ctx context.Context, p *Peer) error {
	addresses := make([]netip.Prefix, len(p.Addresses.Value))
	for i, network := range p.Addresses.Value {
		addresses[i] = netip.MustParsePrefix(network)
	}
	wanted := map[permission]bool{}
	for _, list := range p.Permissions.Value.lists() {
		for _, name := range list.names {
			references, err := permitted(name, list.operation)
			if err != nil {
				return err
			}
			for _, reference := range references {
				wanted[permission{Operation: string(list.operation), DataReference: int32(reference)}] = true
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
		"role": old.Role == p.Role, "server_name": reflect.DeepEqual(old.ServerName, p.ServerName.pointer()),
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
		OriginHost: p.OriginHost, Role: p.Role, ServerName: p.ServerName.pointer(), Addresses: addresses,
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
