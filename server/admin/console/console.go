// Package console is the operator's web pages. They are rendered here, have no script, and call package operations.
//
// Names go in queries, never in paths: a browser would take the name ".." for a step up.
package console

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"pghss/server/admin/api"
	"pghss/server/admin/operations"
	"pghss/server/internal/subscriber"
	"pghss/server/metrics"
)

//go:embed assets templates/*.html
var files embed.FS

// Node is the node that serves the console.
type Node struct {
	OriginHost string
	Recent     func() []metrics.Point
}

type console struct {
	config  api.Config
	service *operations.Service
	node    Node
	log     zerolog.Logger
	pages   map[string]*template.Template
}

// Handler serves the console to the bearers of the API's tokens, within the API's limits.
func Handler(config api.Config, service *operations.Service, node Node, log zerolog.Logger) http.Handler {
	c := &console{config, service, node, log, parsePages()}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /assets/{file}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=600")
		http.ServeFileFS(w, r, files, "assets/"+r.PathValue("file"))
	})
	for pattern, to := range map[string]route{
		"GET /sign-in":   {anyone, (*visit).signInForm},
		"POST /sign-in":  {anyone, (*visit).signIn},
		"POST /sign-out": {reader, (*visit).signOut},

		"GET /{$}":     {reader, (*visit).overview},
		"GET /preview": {reader, (*visit).preview},

		"GET /subscribers":            {reader, (*visit).subscribers},
		"GET /subscriber":             {reader, (*visit).subscriber},
		"GET /subscriber/edit":        {writer, (*visit).subscriberForm},
		"POST /subscriber/edit":       {writer, (*visit).saveSubscriberForm},
		"GET /subscriber/yaml":        {writer, (*visit).subscriberYAML},
		"POST /subscriber/yaml":       {writer, (*visit).saveSubscriberYAML},
		"POST /subscriber/deregister": {writer, (*visit).deregister},

		"GET /document":          {reader, (*visit).document},
		"GET /document/edit":     {writer, (*visit).documentForm},
		"POST /document/edit":    {writer, (*visit).saveDocument},
		"POST /document/restore": {writer, (*visit).restoreDocument},

		"GET /peers": {reader, (*visit).peers},
		"GET /peer":  {reader, (*visit).peer},
		"POST /peer": {writer, (*visit).savePermissions},

		"GET /notifications":          {reader, (*visit).notifications},
		"POST /notifications/retry":   {writer, (*visit).retryFailure},
		"POST /notifications/discard": {writer, (*visit).discardFailure},
		"POST /notifications/wake":    {writer, (*visit).retryBacklog},

		"/": {anyone, func(*visit) error { return refusal{http.StatusNotFound, "there is no such page"} }},
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { c.serve(w, r, to) })
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range headers {
			w.Header().Set(name, value)
		}
		mux.ServeHTTP(w, r)
	})
}

var headers = map[string]string{
	"Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	"X-Content-Type-Options":  "nosniff",
	"Referrer-Policy":         "same-origin",
	"Cache-Control":           "no-store",
}

// route is a page or an action. An error that handle returns is shown on a page of its own.
type route struct {
	needs  access
	handle func(*visit) error
}

func (c *console) serve(w http.ResponseWriter, r *http.Request, to route) {
	ctx, cancel := c.config.Bound(w, r)
	defer cancel()
	r.Body = http.MaxBytesReader(w, r.Body, c.config.MaxBody)
	v := &visit{console: c, ctx: ctx, w: w, r: r, now: time.Now()}
	if err := v.guarded(to); err != nil {
		_ = v.show("problem", r.PostForm.Get("text"), err) // There is no further page to report a failure on.
	}
}

// visit is one request and its answer.
type visit struct {
	*console
	session
	ctx context.Context //nolint:containedctx // A visit ends with its request.
	w   http.ResponseWriter
	r   *http.Request
	now time.Time
}

// refusal is a failure that the console finds before any operation does.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

func invalid(err error) error { return refusal{http.StatusUnprocessableEntity, err.Error()} }

func hasKind(err error, kind operations.Kind) bool {
	failure, ok := errors.AsType[*operations.Error](err)
	return ok && failure.Kind == kind
}

func (v *visit) readForm() error {
	err := v.r.ParseForm()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("the form has more than %d bytes (--api-max-body)", v.config.MaxBody)}
	} else if err != nil {
		return refusal{http.StatusBadRequest, "the address or the form is not URL-encoded, or was cut short"}
	}
	for _, values := range v.r.Form {
		if !subscriber.Storable(strings.Join(values, " ")) {
			return refusal{http.StatusBadRequest, "text must be UTF-8 without NUL"}
		}
	}
	return nil
}

// field returns a value of the form or the query, less the spaces around it.
func (v *visit) field(name string) string { return strings.TrimSpace(v.r.Form.Get(name)) }

// lines returns those of a text area that aren't blank.
func lines(text string) (found []string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			found = append(found, line)
		}
	}
	return found
}

// change is made only to the version with this tag. With no tag it only creates.
func (v *visit) change(tag string) operations.Change {
	condition := operations.Condition{Match: []string{tag}}
	if tag == "" {
		condition = operations.Condition{NoneMatch: []string{operations.AnyTag}}
	}
	return operations.Change{Actor: v.Actor, Condition: condition}
}

// redirect goes to a page, setting parameters that are given as names and values in turn.
func (v *visit) redirect(page string, parameters ...string) error {
	http.Redirect(v.w, v.r, link(page, parameters...), http.StatusSeeOther)
	return nil
}

// link sets parameters in the address of a page. An empty value removes one. Any other address gives the overview, so a
// form can't lead to another site.
func link(page string, parameters ...string) string {
	path, encoded, _ := strings.Cut(page, "?")
	if !strings.HasPrefix(path, "/") || strings.Contains(path, "//") || strings.Trim(path, "/-abcdefghijklmnopqrstuvwxyz") != "" {
		path, encoded = "/", ""
	}
	query, _ := url.ParseQuery(encoded) // What can't be read is left out.
	query.Del("done")
	for i := 0; i < len(parameters); i += 2 {
		if query.Del(parameters[i]); parameters[i+1] != "" {
			query.Set(parameters[i], parameters[i+1])
		}
	}
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}
