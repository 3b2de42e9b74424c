// Package api_test checks the HTTP API of the built binary, beside real application servers.
package api_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

const (
	writeToken = "write-0123456789abcdef"

	tas   = "tas.ims.example.org"
	alice = "sip:alice@ims.example.org"
	phone = "phone@ims.example.org"

	aliceData = "/public-identities/" + alice + "/repository-data"
	tasBody   = `{"role": "application_server", "permissions": {"pull": ["all"], "update": ["all"], "subscribe": ["all"]}}`
	aliceBody = `{
		"private_identities": [{"identity": "phone@ims.example.org", "imsi": "001010000000001", "msisdn": "15550100001",
			"external_identifiers": ["meter@iot.example.org"]}],
		"public_identities": [
			{"identity": "sip:alice@ims.example.org", "implicit_set": "main", "alias_set": "main"},
			{"identity": "tel:+15550100001", "implicit_set": "main", "alias_set": "main"},
			{"identity": "sip:work@ims.example.org"}]}`
)

// client calls one node with one token.
type client struct {
	t           *testing.T
	http        *http.Client
	base, token string
}

// network is a node with the peer tas and the subscriber alice.
type network struct {
	client
	db   *h.Database
	node *h.Node
}

func start(t *testing.T, flags ...string) *network {
	t.Helper()
	db := h.NewImportedDatabase(t, `{"peers": [{"origin_host": "`+tas+`", `+tasBody[1:]+`], "subscribers": [{"name": "alice", `+
		strings.Join(strings.Fields(aliceBody[1:]), " ")+`]}`)
	node := db.StartNode(append([]string{"--api-token", writeToken}, flags...)...)
	return &network{connect(t, node, writeToken), db, node}
}

func connect(t *testing.T, node *h.Node, token string) client {
	return client{t, &http.Client{Timeout: h.Patience, Transport: &http.Transport{DisableKeepAlives: true}}, "http://" + node.HTTP + "/v1", token}
}

type reply struct {
	t      *testing.T
	call   string
	status int
	header http.Header
	body   string
}

// try sends a call such as "GET /peers". Headers are names and values in turn. Any goroutine may use it.
func (c client) try(call, body string, headers ...string) reply {
	method, path, _ := strings.Cut(call, " ")
	r := reply{t: c.t, call: call}
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.base+path, strings.NewReader(body))
	if err != nil {
		r.body = err.Error()
		return r
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Add(headers[i], headers[i+1])
	}
	response, err := c.http.Do(request)
	if err != nil {
		r.body = err.Error()
		return r
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil {
		c.t.Errorf("%s: %v", call, err)
	}
	r.status, r.header, r.body = response.StatusCode, response.Header, string(content)
	return r
}

// do is try for a call that must have this status. Every failure must be a problem of RFC 9457.
func (c client) do(status int, call, body string, headers ...string) reply {
	c.t.Helper()
	r := c.try(call, body, headers...)
	if r.status != status {
		c.t.Fatalf("%s: got %d, want %d: %s", call, r.status, status, r.body)
	}
	if status >= 400 && (r.header.Get("Content-Type") != "application/problem+json" || r.at("status") != strconv.Itoa(status) || r.at("detail") == "") {
		c.t.Fatalf("%s: not a problem: %s %s", call, r.header.Get("Content-Type"), r.body)
	}
	return r
}

func (c client) get(path string) reply {
	c.t.Helper()
	return c.do(200, "GET "+path, "")
}

// walk returns a field of each item of a list, read one item a page.
func (c client) walk(path, field string) string {
	c.t.Helper()
	var values []string
	if !strings.Contains(path, "?") {
		path += "?"
	}
	for after := ""; ; {
		page := c.get(path + "&limit=1&after=" + url.QueryEscape(after))
		values = append(values, page.at("items.*."+field))
		if after = page.at("next"); after == "" {
			return strings.Join(values, ",")
		}
	}
}

func (r reply) etag() string { return r.header.Get("ETag") }

// at returns the values at a path such as items.*.name, with commas between them.
func (r reply) at(path string) string {
	r.t.Helper()
	var root any
	if err := json.Unmarshal([]byte(r.body), &root); err != nil {
		r.t.Fatalf("%s: %v in %q", r.call, err, r.body)
	}
	values := []any{root}
	for step := range strings.SplitSeq(path, ".") {
		var next []any
		for _, value := range values {
			if list, ok := value.([]any); ok && step == "*" {
				next = append(next, list...)
			} else if i, err := strconv.Atoi(step); ok && err == nil && i < len(list) {
				next = append(next, list[i])
			} else if object, ok := value.(map[string]any); ok && object[step] != nil {
				next = append(next, object[step])
			}
		}
		values = next
	}
	texts := make([]string, len(values))
	for i, value := range values {
		encoded, _ := json.Marshal(value) // It came from JSON.
		if texts[i], _ = value.(string); texts[i] == "" {
			texts[i] = string(encoded)
		}
	}
	return strings.Join(texts, ",")
}

func (r reply) expect(path, want string) reply {
	r.t.Helper()
	if got := r.at(path); got != want {
		r.t.Fatalf("%s: %s is %q, want %q, in %s", r.call, path, got, want, r.body)
	}
	return r
}

func (r reply) says(text string) {
	r.t.Helper()
	if !strings.Contains(r.at("detail"), text) {
		r.t.Fatalf("%s: want %q in %s", r.call, text, r.body)
	}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func data(xml string) string { return `{"service_data": "` + xml + `"}` }
