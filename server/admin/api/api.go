// Package api serves the operations under /v1, and describes them in /openapi.json.
package api

import (
	"context"
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/rs/zerolog"

	"pghss/server/admin/operations"
	"pghss/server/admin/tokens"
)

// Config is the operator's choices.
type Config struct {
	Tokens tokens.Set
	// MaxBody is in bytes.
	MaxBody int64
	// Timeout bounds a request, from its first byte of body to its commit.
	Timeout time.Duration
}

type routes struct {
	config  Config
	service *operations.Service
	log     zerolog.Logger
	mux     *http.ServeMux
	huma    huma.API
}

// Handler serves /openapi.json to anyone, and all else to the bearer of a token.
func Handler(config Config, service *operations.Service, log zerolog.Logger) http.Handler {
	r := &routes{config: config, service: service, log: log, mux: http.NewServeMux()}
	r.huma = humago.New(r.mux, huma.Config{
		OpenAPI: newDescription(), Formats: formats, DefaultFormat: "application/json",
		RejectUnknownQueryParameters: true,
	})
	r.addObjects()
	r.addRepositoryData()
	r.addState()
	r.addNotifications()
	r.addTraces()

	description := sync.OnceValues(func() ([]byte, error) { return json.Marshal(r.huma.OpenAPI()) })
	r.mux.HandleFunc("GET "+descriptionPath, func(w http.ResponseWriter, request *http.Request) {
		encoded, err := description()
		if err != nil {
			writeProblem(w, r.problemOf(request.Context(), "describe", err))
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(encoded) // The client has gone.
	})
	return r
}

// route is one operation of the API.
type route struct {
	// pattern is a method and a path below /v1.
	pattern, id, summary string
	// body is the type that describes the RawBody of its input, which package provision reads.
	body reflect.Type
	// key is the property of the body that the path gives.
	key string
	// status is that of success, unless 200 or 204. With creates, it may also be 201.
	status  int
	creates bool
}

func add[I, O any](r *routes, tag string, to route, handle func(context.Context, *I) (*O, error)) {
	method, path, _ := strings.Cut(to.pattern, " ")
	operation := huma.Operation{
		Method: method, Path: "/v1" + path, OperationID: to.id, Summary: to.summary, Tags: []string{tag}, DefaultStatus: to.status,
		MaxBodyBytes: r.config.MaxBody, BodyReadTimeout: r.config.Timeout, SkipValidateBody: true,
		Responses: map[string]*huma.Response{},
	}
	if to.body != nil {
		operation.RequestBody = &huma.RequestBody{}
	}
	huma.Register(r.huma, operation, func(ctx context.Context, in *I) (*O, error) {
		out, err := handle(ctx, in)
		if err != nil {
			return nil, r.problemOf(ctx, to.id, err)
		}
		return out, nil
	})
	to.describe(&operation, r.huma.OpenAPI().Components.Schemas, reflect.TypeFor[I]())
}

// Payload is in the input of a route that takes JSON.
type Payload struct{ RawBody []byte }

func (p Payload) payload() []byte { return p.RawBody }

// Paged is in the input of a route that lists.
type Paged struct {
	After string `query:"after" doc:"The next of the page before."`
	Limit int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

func (p Paged) paging() operations.Paging { return operations.Paging(p) }

type (
	none = struct{}

	reply[T any] struct{ Body T }
)

func replyWith[T any](body T, err error) (*reply[T], error) { return &reply[T]{body}, err }

// replyWithAll gives a list that has no pages the same shape as those that do.
func replyWithAll[T any](items []T, err error) (*reply[operations.Page[T]], error) {
	return replyWith(operations.Page[T]{Items: items}, err)
}
