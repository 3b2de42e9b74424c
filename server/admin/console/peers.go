package console

import (
	"encoding/json"
	"slices"
	"strings"

	"pghss/server/admin/operations"
	"pghss/server/provision"
	"pghss/server/sh"
	"pghss/server/shdata"
)

func (v *visit) peers() error {
	all, err := paged(v, "after", func(p operations.Paging) (operations.Page[provision.Peer], error) {
		return v.service.Peers().List(v.ctx, p)
	})
	if err != nil {
		return err
	}
	// A connection also counts for each pool that covers its host.
	connected := map[string]bool{}
	for _, c := range v.service.Connections() {
		connected[c.OriginHost] = true
		for _, domain, more := strings.Cut(c.OriginHost, "."); more; _, domain, more = strings.Cut(domain, ".") {
			connected["*."+domain] = true
		}
	}
	return v.show("peers", struct {
		list[provision.Peer]
		Connected map[string]bool
	}{all, connected}, nil)
}

type peerPage struct {
	provision.Peer
	Version  string
	Grid     []gridRow
	Conflict *difference
}

type gridRow struct {
	Number int32
	Name   string
	Cells  []gridCell
}

// gridCell is Possible if table 7.6.1 of TS 29.328 has the operation for the reference.
type gridCell struct {
	Operation         sh.Operation
	Possible, Granted bool
}

func grid(p provision.Permissions) (rows []gridRow) {
	for _, reference := range shdata.References() {
		cell := func(operation sh.Operation, names provision.Optional[[]string]) gridCell {
			possible := sh.Allows(reference, operation)
			return gridCell{operation, possible, possible && (slices.Contains(names.Value, "all") || slices.Contains(names.Value, reference.String()))}
		}
		rows = append(rows, gridRow{int32(reference), reference.String(),
			[]gridCell{cell(sh.Pull, p.Pull), cell(sh.Update, p.Update), cell(sh.Subscribe, p.Subscribe)}})
	}
	return rows
}

// grants has a line for each ticked box.
func grants(rows []gridRow) string {
	var text strings.Builder
	for _, row := range rows {
		for _, cell := range row.Cells {
			if cell.Granted {
				text.WriteString(string(cell.Operation) + " " + row.Name + "\n")
			}
		}
	}
	return text.String()
}

func (v *visit) peer() error {
	stored, err := v.service.Peers().Get(v.ctx, v.field("origin_host"))
	if err != nil {
		return err
	}
	return v.show("peer", peerPage{Peer: stored.Value, Version: stored.Tag, Grid: grid(stored.Value.Permissions.Value)}, nil)
}

func (v *visit) savePermissions() error {
	stored, err := v.service.Peers().Get(v.ctx, v.field("origin_host"))
	if err != nil {
		return err
	}
	ticked := func(operation sh.Operation) provision.Optional[[]string] {
		return provision.Some(append([]string{}, v.r.PostForm[string(operation)]...))
	}
	wanted := provision.Permissions{Pull: ticked(sh.Pull), Update: ticked(sh.Update), Subscribe: ticked(sh.Subscribe)}
	page := peerPage{Peer: stored.Value, Version: v.field("version"), Grid: grid(wanted)}
	if page.Version != stored.Tag {
		page.Version, page.Conflict = stored.Tag, compare(grants(grid(stored.Value.Permissions.Value)), grants(page.Grid))
		return v.show("peer", page, errConflict)
	}
	page.Permissions = provision.Some(wanted)
	body, err := json.Marshal(page.Peer)
	if err != nil {
		return err
	}
	if _, err := v.service.Peers().Put(v.ctx, v.change(page.Version), page.OriginHost, body); err != nil {
		return v.show("peer", page, err)
	}
	return v.redirect("/peer", "origin_host", page.OriginHost, "done", "saved")
}
