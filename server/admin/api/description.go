package api

import (
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"pghss/server/provision"
)

const descriptionPath = "/openapi.json"

func newDescription() *huma.OpenAPI {
	schemas := huma.NewMapRegistry("#/components/schemas/", huma.DefaultSchemaNamer)
	for _, body := range []any{provision.Subscriber{}, provision.ServiceProfile{}, provision.Peer{}, provision.RegistrationChange{}} {
		aliasOptionals(schemas, reflect.TypeOf(body))
		allowNulls(schemas, reflect.TypeOf(body), nil)
	}
	schemas.Schema(reflect.TypeFor[provision.PrivateIdentity](), false, "").Properties["auth"].WriteOnly = true

	return &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info: &huma.Info{
			Title: "pghss", Version: "1",
			Description: "Provisioning and operation of an IMS Home Subscriber Server. The objects are those of pghss import.",
		},
		Security: []map[string][]string{{"token": {}}},
		Components: &huma.Components{
			Schemas:         schemas,
			SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}},
		},
	}
}

// optionalValue returns T for a provision.Optional[T], and otherwise nil.
func optionalValue(t reflect.Type) reflect.Type {
	if !t.Implements(reflect.TypeFor[interface{ IsNull() bool }]()) {
		return nil
	}
	value, _ := t.FieldByName("Value")
	return value.Type
}

func isObject(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t != reflect.TypeFor[time.Time]()
}

// aliasOptionals has each Optional within t described as its value, which is how it is written.
func aliasOptionals(schemas huma.Registry, t reflect.Type) {
	switch value := optionalValue(t); {
	case value != nil:
		schemas.RegisterTypeAlias(t, value)
		aliasOptionals(schemas, value)
	case t.Kind() == reflect.Slice, t.Kind() == reflect.Map:
		aliasOptionals(schemas, t.Elem())
	case isObject(t):
		for field := range t.Fields() {
			aliasOptionals(schemas, field.Type)
		}
	}
}

// allowNulls adds null to the schema of each Optional within t, whose own schema is s unless t is an object.
func allowNulls(schemas huma.Registry, t reflect.Type, s *huma.Schema) {
	switch value := optionalValue(t); {
	case value != nil:
		if allowNulls(schemas, value, s); s.Ref != "" {
			*s = huma.Schema{AnyOf: []*huma.Schema{{Ref: s.Ref}, {Type: "null"}}}
		}
		s.Nullable = s.Type != ""
	case t.Kind() == reflect.Slice:
		allowNulls(schemas, t.Elem(), s.Items)
	case t.Kind() == reflect.Map:
		allowNulls(schemas, t.Elem(), s.AdditionalProperties.(*huma.Schema))
	case isObject(t):
		properties := schemas.Schema(t, false, "").Properties
		for field := range t.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			allowNulls(schemas, field.Type, properties[name])
		}
	}
}

// describe adds to a registered operation what huma cannot tell from its types.
func (to route) describe(operation *huma.Operation, schemas huma.Registry, input reflect.Type) {
	if to.body != nil {
		schema := schemas.Schema(to.body, to.key == "", "")
		if to.key != "" {
			keyless := *schema
			keyless.Required = slices.DeleteFunc(slices.Clone(schema.Required), func(name string) bool { return name == to.key })
			schema = &keyless
		}
		operation.RequestBody.Content = map[string]*huma.MediaType{"application/json": {Schema: schema}}
	}
	if to.creates {
		created := *operation.Responses["200"]
		created.Description = http.StatusText(http.StatusCreated)
		operation.Responses["201"] = &created
	}
	if _, conditional := input.FieldByName("IfNoneMatch"); conditional && operation.Method == http.MethodGet {
		operation.Responses["304"] = &huma.Response{Description: http.StatusText(http.StatusNotModified)}
	}
}
