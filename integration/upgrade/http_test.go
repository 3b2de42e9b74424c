//go:build upgrade

package upgrade_test

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"

	h "pghss/integration/harness"
)

// fetch returns the body of an answer that must be a success.
func fetch(t *testing.T, client *http.Client, request *http.Request) string {
	t.Helper()
	request.Close = true
	response, err := client.Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	if response.StatusCode/100 != 2 {
		t.Fatalf("%s %s: %s\n%s", request.Method, request.URL, response.Status, body)
	}
	return string(body)
}

func (d *deployment) addHTTP(o offer, node *h.Node) {
	// Nothing that a node serves lists these two.
	for _, probe := range []string{"/healthz", "/readyz"} {
		if status, _ := node.Get(probe); status == http.StatusOK {
			o.add("GET", probe)
		}
	}
	var api openAPI
	_, body := node.Get("/openapi.json")
	must(d.t, json.Unmarshal([]byte(body), &api))
	api.addTo(o)
	d.addConsole(o, node)
}

type openAPI struct {
	Paths map[string]map[string]struct {
		Parameters []struct {
			In, Name string
			Required bool
			Schema   *jsonSchema
		}
		RequestBody httpMessage
		Responses   map[string]httpMessage
	}
	Components struct{ Schemas map[string]*jsonSchema }
}

type httpMessage struct {
	Headers, Content map[string]struct{ Schema *jsonSchema }
}

type jsonSchema struct {
	Ref                  string `json:"$ref"`
	Type                 any    // a name, or a list of them
	Enum                 []any
	Required             []string
	Properties           map[string]*jsonSchema
	AdditionalProperties json.RawMessage // a schema, or a boolean
	Items                *jsonSchema
	AllOf, AnyOf, OneOf  []*jsonSchema
}

func (api *openAPI) addTo(o offer) {
	for route, operations := range api.Paths {
		for method, operation := range operations {
			name := strings.ToUpper(method) + " " + route
			o.add(name)
			requests, answers := schemaWalk{api, o, true}, schemaWalk{api, o, false}
			for _, p := range operation.Parameters {
				requests.add(name+" "+p.In+" "+p.Name, p.Schema, nil)
				if !p.Required {
					o.add(name, p.In, p.Name, "is optional")
				}
			}
			requests.addMessage(name+" request", operation.RequestBody)
			for status, answer := range operation.Responses {
				answers.addMessage(name+" answer "+status, answer)
			}
		}
	}
}

// schemaWalk names each field by its place in a message, because the names of schemas are those of Go types and may change.
type schemaWalk struct {
	api       *openAPI
	offer     offer
	inRequest bool
}

func (w schemaWalk) addMessage(place string, m httpMessage) {
	w.offer.add(place)
	for name, header := range m.Headers {
		w.add(place+" header "+name, header.Schema, nil)
	}
	for mediaType, content := range m.Content {
		w.add(place+" "+mediaType+" ", content.Schema, nil)
	}
}

// add takes the references that led here, so that it stops at a schema that contains itself.
func (w schemaWalk) add(place string, s *jsonSchema, followed []string) {
	if s == nil || slices.Contains(followed, s.Ref) {
		return
	}
	w.offer.add(place)
	if s.Ref != "" {
		w.add(place, w.api.Components.Schemas[path.Base(s.Ref)], append(followed, s.Ref))
	}
	switch names := s.Type.(type) {
	case string:
		w.offer.add(place, "is", names)
	case []any:
		for _, name := range names {
			w.offer.add(place, "is", fmt.Sprint(name))
		}
	}
	for _, value := range s.Enum {
		w.offer.add(place, "may be", fmt.Sprint(value))
	}
	for name, property := range s.Properties {
		w.add(place+"."+name, property, followed)
		if required := slices.Contains(s.Required, name); w.inRequest && !required {
			w.offer.add(place+"."+name, "is optional")
		} else if !w.inRequest && required {
			w.offer.add(place+"."+name, "is always there")
		}
	}
	if values := new(jsonSchema); json.Unmarshal(s.AdditionalProperties, values) == nil {
		w.add(place+".*", values, followed)
	}
	w.add(place+"[]", s.Items, followed)
	for _, part := range slices.Concat(s.AllOf, s.AnyOf, s.OneOf) {
		w.add(place, part, followed)
	}
}

// addConsole signs in and follows the links. It notes where the forms go, and submits none.
func (d *deployment) addConsole(o offer, node *h.Node) {
	jar, err := cookiejar.New(nil)
	must(d.t, err)
	client, root := &http.Client{Jar: jar, Timeout: h.Patience}, "http://"+node.HTTP
	signIn, err := http.NewRequestWithContext(d.t.Context(), http.MethodPost, root+"/sign-in", strings.NewReader("next=/&token="+apiToken))
	must(d.t, err)
	signIn.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	fetch(d.t, client, signIn)

	// One link is followed for each path and set of parameters. Alice's page comes first, since she has most to link to.
	queue, seen := []string{"/subscriber?name=alice", "/"}, map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		link, err := url.Parse(queue[0])
		must(d.t, err)
		kind := fmt.Sprint(link.Path, slices.Sorted(maps.Keys(link.Query())))
		if link.Host != "" || !strings.HasPrefix(link.Path, "/") || seen[kind] {
			continue
		}
		seen[kind] = true
		request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, root+link.RequestURI(), http.NoBody)
		must(d.t, err)
		page, err := goquery.NewDocumentFromReader(strings.NewReader(fetch(d.t, client, request)))
		must(d.t, err)
		o.add("console GET", link.Path)
		for _, a := range page.Find("a[href]").EachIter() {
			queue = append(queue, a.AttrOr("href", ""))
		}
		for _, form := range page.Find("form").EachIter() {
			action, _, _ := strings.Cut(form.AttrOr("action", link.Path), "?")
			o.add("console", strings.ToUpper(form.AttrOr("method", "get")), action)
		}
	}
}
