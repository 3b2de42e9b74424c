package api

import (
	"context"
	"reflect"

	"pghss/server/admin/operations"
	"pghss/server/provision"
)

// PublicPath is in the input of a route below a public identity.
type PublicPath struct {
	Identity string `path:"identity" doc:"In any spelling. It may match a wildcard."`
}

// DocumentPath is in the input of a route for one instance of repository data.
type DocumentPath struct {
	PublicPath
	ServiceIndication string `path:"service_indication"`
}

func (p DocumentPath) key() operations.DocumentKey {
	return operations.DocumentKey{Identity: p.Identity, ServiceIndication: p.ServiceIndication}
}

func (r *routes) addRepositoryData() {
	const (
		tag = "repository data"
		all = "/public-identities/{identity}/repository-data"
		one = all + "/{service_indication}"
	)
	type (
		document = taggedReply[provision.RepositoryData]
		target   struct {
			DocumentPath
			Conditional
		}
	)
	add(r, tag, route{pattern: "GET " + all, id: "list-repository-data", summary: "List an identity's repository data"},
		func(ctx context.Context, in *struct {
			PublicPath
			Paged
		}) (*reply[operations.Page[operations.Document]], error) {
			return replyWith(r.service.Documents(ctx, in.Identity, in.paging()))
		})
	add(r, tag, route{pattern: "GET " + one, id: "get-repository-data", summary: "Get repository data"},
		func(ctx context.Context, in *target) (*document, error) {
			found, err := r.service.Document(ctx, in.key())
			return replyIf(in.Conditional, found, err)
		})
	add(r, tag, route{
		pattern: "PUT " + one, id: "put-repository-data", summary: "Create or change repository data",
		body: reflect.TypeFor[provision.RepositoryData](), key: "service_indication", creates: true,
	}, func(ctx context.Context, in *struct {
		DocumentPath
		Conditional
		Payload
	}) (*document, error) {
		return replyTagged(r.service.PutDocument(ctx, in.change(ctx), in.key(), in.RawBody))
	})
	add(r, tag, route{pattern: "DELETE " + one, id: "delete-repository-data", summary: "Delete repository data"},
		func(ctx context.Context, in *target) (*none, error) {
			return nil, r.service.DeleteDocument(ctx, in.change(ctx), in.key())
		})
	add(r, tag, route{pattern: "GET " + one + "/history", id: "list-history", summary: "List the versions of repository data, newest first"},
		func(ctx context.Context, in *struct {
			DocumentPath
			Paged
		}) (*reply[operations.Page[operations.DocumentVersion]], error) {
			return replyWith(r.service.DocumentHistory(ctx, in.key(), in.paging()))
		})
	add(r, tag, route{pattern: "POST " + one + "/history/{id}/restore", id: "restore-repository-data", summary: "Write an old version as a new one", creates: true},
		func(ctx context.Context, in *struct {
			DocumentPath
			Numbered
			Conditional
		}) (*document, error) {
			return replyTagged(r.service.RestoreDocument(ctx, in.change(ctx), in.key(), in.ID))
		})
}
